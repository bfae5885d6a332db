"""The dashboard in Chromium, driven as a user would drive it."""

import json
import os
import shutil
from pathlib import Path

import numpy as np

import epilexis
from epilexis.scenarios import links

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
THUMB = 16  # pixels across a slider's handle
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card, for the surfaces
]
_TRACES = """id => {
    const plain = (v) => (v?.length !== undefined && typeof v !== "string" ? [...v].map(plain) : v);
    const keys = ["type", "name", "x", "y", "z", "customdata", "zmin", "zmax"];
    return (document.querySelector(`#${id} .js-plotly-plot`)._fullData ?? []).map((trace) =>
        JSON.stringify(Object.fromEntries(keys.map((key) => [key, plain(trace[key])]))));
}"""


def chromium_path():
    """A browser on PATH or in EPILEXIS_CHROMIUM; None leaves it to Playwright's own."""
    usual = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    names = os.environ.get("EPILEXIS_CHROMIUM"), *usual
    return next((path for name in names if name and (path := shutil.which(name))), None)


def launch(playwright, profile=None, **options):
    """Start a browser or, with a folder for its profile, a browser with one context."""
    options |= {"executable_path": chromium_path(), "args": _FLAGS}
    if profile:
        return playwright.chromium.launch_persistent_context(profile, **options)
    return playwright.chromium.launch(**options)


class Dashboard:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.problems = []  # console errors and requests to other hosts
        page.set_default_timeout(30_000)
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda line: line.type == "error" and self.problems.append(line.text))
        page.on("request", self._check_request)

    def _check_request(self, request):
        if not request.url.startswith(("http://127.0.0.1:", "blob:", "data:")):
            self.problems.append(f"outside request: {request.url}")

    def open(self, scenario=None, view=None, wait=True):
        """Open a preset's name or a Scenario, by link."""
        if isinstance(scenario, str):
            scenario = epilexis.preset(scenario)
        parts = [f"scenario={links.encode(scenario)}"] if scenario else []
        parts += [f"view={view}"] if view else []
        return self.goto(f"{self.url}#{'&'.join(parts)}", wait)

    def goto(self, address, wait=True):
        self.page.goto(address)
        return self.settle() if wait else self

    def settle(self):
        """Wait until no request is under way or due, and the figures are painted."""
        self.page.wait_for_selector("body[data-busy]", state="attached")
        self.page.evaluate("""async () => {
            const [store] = window.dash_stores;
            const deadline = Date.now() + 60000;
            const busy = () =>
                document.body.dataset.busy === "true" || epilexis.painting()
                || store.getState().isLoading;
            for (let calm = 0; calm < 3; calm = busy() ? 0 : calm + 1) {
                if (Date.now() > deadline) throw new Error("the page did not settle");
                await new Promise((done) => setTimeout(done, 25));
            }
        }""")
        return self

    def _reveal(self, selector):
        """Open the header's File menu, if it holds this control."""
        if self.page.locator("#file-menu:not([open])").locator(selector).count():
            self.page.click("#file-menu summary")

    def click(self, selector, **options):
        self._reveal(selector)
        self.page.click(selector, **options)
        return self.settle()

    def view(self, name):
        group = self.page.get_attribute(f"#tab-{name}", "data-in")
        self.page.click(f'nav [data-group="{group}"]')
        if self.page.is_visible(f"#tab-{name}"):
            self.page.click(f"#tab-{name}")
        return self.settle()

    def choose(self, select, label):
        """Pick from the drop-down list with this id, or inside this selector."""
        self.page.click(f"#{select}" if select[0].isalpha() else f"{select} .dash-dropdown")
        self.page.locator(".dash-dropdown-content").get_by_text(label, exact=True).click()
        return self.settle()

    def fill(self, selector, text, wait=True):
        self.page.fill(selector, str(text))
        self.page.press(selector, "Enter")
        return self.settle() if wait else self

    def type(self, path, text, wait=True):
        """Type into the side panel's box for a path such as parameters.recovery."""
        return self.fill(f'[data-path="{path}"] input[type=text]', text, wait)

    def thumb(self, path):
        return self.page.locator(f'[data-path="{path}"] [role=slider]')

    def grab(self, path):
        """Press the mouse on a slider; gives where it is."""
        self.thumb(path).scroll_into_view_if_needed()
        box = self.thumb(path).bounding_box()
        share = self.thumb(path).evaluate("slider => slider.value / slider.max")
        x = box["x"] + THUMB / 2 + share * (box["width"] - THUMB)
        y = box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        return x, y

    def drag(self, path, pixels):
        x, y = self.grab(path)
        self.page.mouse.move(x + pixels, y, steps=4)
        self.page.mouse.up()
        return self.settle()

    def point_on(self, graph, x, y):
        """The pixel at which a figure shows the point (x, y)."""
        self.page.locator(f"#{graph}").scroll_into_view_if_needed()
        return self.page.evaluate(
            """([id, x, y]) => {
                const plot = document.querySelector(`#${id} .js-plotly-plot`);
                const { left, top } = plot.getBoundingClientRect();
                const { xaxis, yaxis } = plot._fullLayout;
                return [left + xaxis._offset + xaxis.d2p(x), top + yaxis._offset + yaxis.d2p(y)];
            }""",
            [graph, x, y],
        )

    def click_on(self, graph, x, y):
        pixel = self.point_on(graph, x, y)
        self.page.mouse.move(*pixel)
        self.page.wait_for_timeout(120)  # Plotly finds the point under the mouse after a pause
        self.page.mouse.click(*pixel)
        return self.settle()

    def traces(self, graph):
        """What a figure really plots: dicts of type, name, x, y, z, customdata, zmin and zmax."""
        traces = [json.loads(each) for each in self.page.evaluate(_TRACES, graph)]
        return [{key: _numbers(value) for key, value in each.items()} for each in traces]

    def trace(self, graph, name):
        return next(each for each in self.traces(graph) if each["name"] == name)

    def layout(self, graph):
        script = "id => document.querySelector(`#${id} .js-plotly-plot`).layout"
        return self.page.evaluate(script, graph)

    @property
    def document(self):
        return self.page.evaluate("epilexis.state.scenario")

    @property
    def scenario(self):
        return epilexis.Scenario(self.document)

    def burden(self, name):
        return json.loads(self.page.get_attribute(f"#burden-{name}", "data-value"))

    def record_requests(self):
        """A list that gains each request to the callback from now on."""
        sent = []

        def record(request):
            if "_dash-update" in request.url:
                sent.append(request.post_data_json["inputs"][0]["value"])

        self.page.on("request", record)
        return sent

    def zoom(self, graph, corner, opposite):
        self.page.mouse.move(*self.point_on(graph, *corner))
        self.page.mouse.down()
        self.page.mouse.move(*self.point_on(graph, *opposite), steps=3)
        self.page.mouse.up()
        return self.settle()

    def ranges(self, graph):
        return [self.layout(graph)[axis]["range"] for axis in ("xaxis", "yaxis")]

    def threshold(self, name):
        return json.loads(self.page.get_attribute(f"#threshold-{name}", "data-value"))

    def text(self, selector):
        return self.page.inner_text(selector)

    def download(self, selector):
        self._reveal(selector)
        with self.page.expect_download() as waiting:
            self.page.click(selector)
        return Path(waiting.value.path()).read_bytes()

    def upload(self, upload, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.set_input_files(f"#{upload} input[type=file]", file)
        self.page.wait_for_timeout(150)  # the browser reads the file before any request leaves
        return self.settle()


def _numbers(value):
    try:
        return np.array(value, float) if isinstance(value, list) else value
    except (TypeError, ValueError):
        return value
