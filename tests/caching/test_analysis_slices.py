"""A slow analysis is done in slices, and Stop holds it."""

import epilexis
from components.callback import answer
from components.protocol import context


def test_the_stability_view_waits_stops_and_finishes(monkeypatch):
    monkeypatch.setattr(context, "LATER_SLICE_SECONDS", 1e-9)
    scenario = epilexis.preset("seir_cycles").scaled("infectiousness", 1.0123)
    request = {"scenario": scenario.to_dict(), "view": "stability", "mounted": ["stability"]}
    first = answer(request)
    assert first["progress"] < 1 and "Finding equilibria" in str(first)
    assert first["summary"]["outlook"] is None
    assert all("Stopped before" in str(answer(request | {"paused": True})) for _ in range(3))
    monkeypatch.setattr(context, "LATER_SLICE_SECONDS", 60.0)
    last = answer(request | {"continuing": True})
    assert epilexis.analyse(scenario).equilibria[-1].sentence in str(last)
    assert last["summary"]["outlook"] is not None
