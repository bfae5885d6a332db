"""A browser tab without the browser: it sends what the page sends, and reads the replies."""

import base64
import re
from urllib.parse import urljoin

import numpy as np
import requests

import epilexis
from epilexis.plots.course_figures import Window, finer
from epilexis.text.outlook import foresee

CALLBACK = "_dash-update-component"
MEASLES = epilexis.preset("measles")


def envelope(request):
    """Dash's wrapping of the page's one callback."""
    return {
        "output": "reply.data",
        "outputs": {"id": "reply", "property": "data"},
        "inputs": [{"id": "request", "property": "data", "value": request}],
        "changedPropIds": ["request.data"],
    }


def asking(scenario, **more):
    """The request of a page that has the heatmap open."""
    document = scenario.to_dict() if isinstance(scenario, epilexis.Scenario) else scenario
    return {"scenario": document, "view": "heatmap", "mounted": ["heatmap"], **more}


class Tab(requests.Session):
    def __init__(self, url, password=None):
        super().__init__()
        self.url, self.trust_env = url, False
        self.auth = None if password is None else (b"anyone", password.encode())

    def request(self, method, url, **options):
        return super().request(method, urljoin(self.url, url), **{"timeout": 120, **options})

    def linked(self):
        """The addresses of the page's scripts, styles and icon."""
        return re.findall(r'(?:src|href)="([^"]+)"', self.get("").text)

    def cache_state(self):
        return self.get("health").json()["cache"]

    def ask(self, scenario, **more):
        """The reply to one request."""
        response = self.post(CALLBACK, json=envelope(asking(scenario, **more)))
        response.raise_for_status()
        return response.json()["response"]["reply"]["data"]

    def replies(self, scenario, **more):
        """Each reply, until the work is done."""
        reply = self.ask(scenario, **more)
        yield reply
        while "progress" in reply:
            reply = self.ask(scenario, **{**more, "continuing": True})
            yield reply

    def finish(self, scenario, **more):
        *_, last = self.replies(scenario, **more)
        return last


def heatmap(reply):
    """Ages by years, as far as the run has come."""
    traces = reply["updates"]["heatmap"]["figure"]["data"]
    if not traces:
        return np.empty((0, 0))
    packed = traces[0]["z"]
    values = np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])
    return values.reshape([int(size) for size in packed["shape"].split(",")])


def window(reply):
    layout = reply["updates"]["heatmap"]["figure"]["layout"]
    return Window(*(tuple(layout[axis]["range"]) for axis in ("xaxis", "yaxis")))


def thresholds(reply):
    return {each["name"]: each["value"] for each in reply["summary"]["readings"]}


def verdict(reply):
    """The sentence under the headline; None until it is known."""
    return (reply["summary"]["outlook"] or {}).get("detail")


def assert_right(reply, scenario):
    """The reply is whole, and is what the solver gives when called directly."""
    assert not reply.keys() & {"error", "refusal", "progress"}, reply.get("error")
    wanted = finer(epilexis.simulate(scenario), window(reply)).density["I"]
    analysis = epilexis.analyse(scenario)
    np.testing.assert_allclose(heatmap(reply), wanted, rtol=1e-6, atol=1e-30)  # sent as 32 bits
    for name, value in analysis.thresholds.items():
        assert thresholds(reply)[name] == value or np.isclose(thresholds(reply)[name], value, 1e-9)
    assert verdict(reply) == foresee(analysis).detail


def long_run(variant):
    """Work for several requests. Each `variant` is another scenario, which no cache has yet."""
    return MEASLES.with_parameters(recovery=52 + variant / 100).replace(horizon=900)


def short_run(variant):
    return long_run(variant).replace(horizon=10)
