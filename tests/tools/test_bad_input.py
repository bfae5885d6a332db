import socket
import sys
from importlib.util import find_spec

import pytest

import epilexis
from epilexis.jobs import dask_pool
from tests.requirements import require
from tests.tools.cases import reference

MEASLES = reference("seir_measles")
SWEEP = "sweep preset:measles --parameter recovery --from 0.5 --to 2"
SAMPLE = "sensitivity preset:measles --range recovery=0.5,2"
REFUSALS = {
    "vaccinate preset:hiv_like": "model: si has no vaccination to design",
    "vaccinate preset:measles --window 2,1": "--window: must go from lower to higher",
    "vaccinate preset:measles --window 1": "--window: must be two numbers",
    "vaccinate preset:measles --window 1,x": "--window: must be numbers",
    "vaccinate preset:measles --window 1,nan": "--window: must be a number from 0 to 100",
    "vaccinate preset:measles --window 1,101": "--window: must be a number from 0 to 100",
    "vaccinate preset:measles --window 1,1.0001": "--window: must be at least 0.001 years",
    "vaccinate preset:measles --window 1,2 --coverage 95": "--coverage: must be a number from 0",
    "vaccinate preset:measles --window 0,0.001 --coverage 0.99999": "--coverage: needs a rate",
    "vaccinate preset:measles --window 1,2 --budget 1": "--budget: does not go with --window",
    "vaccinate preset:measles --coverage 0.5": "--coverage: needs --window",
    "vaccinate preset:measles --by-age --budget 0": "--budget: does not go with --by-age",
    "vaccinate preset:measles --budget -1": "--budget: must be a number from 0 to 1000",
    "vaccinate preset:measles --width 0.01": "--width: must be a number from 0.05 to 100",
    "vaccinate preset:measles --earliest-age 100": "--earliest-age: must be a number from 0 to 99",
    "vaccinate preset:measles --highest-coverage 1": "--highest-coverage: must be a number from",
    "sweep preset:measles --parameter recovry --from 1 --to 2": "recovery",
    "sweep preset:measles --parameter mixing --from 1 --to 2": "unknown parameter",
    "sweep preset:measles --parameter recovery --from 2 --to 2": "must go from lower to higher",
    "sweep preset:measles --parameter recovery --from -1 --to 2": "must be a number ≥ 0",
    "sweep preset:measles --parameter recovery --from 1 --to inf": "must be a number ≥ 0",
    "sweep preset:measles --parameter recovery --from 1 --to 1e3": "at a factor of 1000 it must",
    "sweep preset:seir_cycles --parameter vaccination --from 1 --to 2": "vaccination: is zero",
    f"{SWEEP} --parameter births": "each with --from and --to",
    f"{SWEEP} --points 2501": "--points: must be a whole number from 2 to 2,500",
    f"{SWEEP} --parameter births --from 1 --to 2 --points 51": "--points: must be a whole number",
    f"{SWEEP} --workers 0": "--workers: must be a whole number",
    f"{SWEEP} --workers 2 --scheduler x": "Give only one",
    f"{SWEEP} --scheduler=": "--scheduler: must be an address",
    "sensitivity preset:measles --samples 5": "--samples: needs --range",
    "sensitivity preset:measles --range recovery": "--range: must be like recovery=0.8,1.2",
    f"{SAMPLE} --range recovery=1,2": "--range: names recovery twice",
    f"{SAMPLE} --samples 10001": "--samples: must be a whole number from 2 to 10,000",
    f"{SAMPLE} --seed -1": "--seed: must be a whole number",
    "sensitivity preset:measles --range recovery=1,190 --samples 9999": "too much work",
}


@pytest.mark.parametrize("arguments", REFUSALS)
def test_a_command_refuses_in_one_line(arguments, command):
    status, out, err = command(*arguments.split(), "--json")
    assert (status, out, err.count("\n")) == (2, "", 1) and REFUSALS[arguments] in err


def test_python_refuses_what_a_command_cannot_be_given():
    bands = {"ages": [*range(100)], "values": [[1] * 100] * 100}
    for call, message in [
        (lambda: epilexis.sweep(MEASLES, "recovery", [1, 2, 3]), "must be two numbers"),
        (lambda: epilexis.sweep(MEASLES, "recovery", (1, 2), points=5.5), "a whole number"),
        (lambda: epilexis.regime_map(MEASLES, {"recovery": (1, 2)}), "two different parameters"),
        (lambda: epilexis.uncertainty(MEASLES, {}), "must give parameters"),
        (lambda: epilexis.best_schedule(MEASLES, budget="1"), "budget: must be a number"),
        (
            lambda: epilexis.sweep(
                MEASLES.with_parameters(mixing=bands), "births", (1, 2), points=2500
            ),
            "too much work with 100 contact bands",
        ),
    ]:
        with pytest.raises(epilexis.InputError, match=message):
            call()


def test_a_cluster_that_is_not_there(command, monkeypatch):
    require(find_spec("distributed"), "the extra 'cluster'")
    monkeypatch.setattr(dask_pool, "TIMEOUT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        arguments = *SWEEP.split(), f"--scheduler=tcp://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, err = command(*arguments)
        assert status == 2 and "--scheduler: cannot connect to" in err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "pip install '.[cluster]'" in command(*arguments)[2]
