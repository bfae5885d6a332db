"""What a user sees when the server fails: behind nginx, with a prefix, a password and Redis."""

import shutil
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import epilexis
from epilexis.plots.course_figures import finer
from epilexis.scenarios import links
from tests import servers
from tests.browser.driver import LAPTOP, Dashboard
from tests.browser.plotted import assert_shows
from tests.deployment import parts
from tests.deployment.client import CALLBACK, MEASLES, Tab, heatmap, window

PASSWORD = "open sesame"
# The release before this one had a mistake, so what it left in the cache is wrong.
MISTAKE = "\nConstant.curve = lambda self: curves.constant(1.05 * self.level)\n"


def earlier_release(folder):
    for name in "assets", "components", "epilexis", "solvers":
        shutil.copytree(servers.ROOT / name, folder / name)
    for name in "app.py", "gunicorn.conf.py":
        shutil.copy(servers.ROOT / name, folder)
    with (folder / "epilexis/scenarios/shapes.py").open("a") as file:
        file.write(MISTAKE)
    return folder


@pytest.fixture
def site(browser, tmp_path):
    """The proxy and the cache stay, while dashboards come and go on one port."""
    port, redis_port = servers.free_port(), servers.free_port()
    settings = parts.replica_settings(redis_port, PASSWORD)
    with ExitStack() as stack:
        stack.enter_context(parts.redis(redis_port, tmp_path))
        proxy = stack.enter_context(parts.nginx([SimpleNamespace(port=port)], tmp_path))
        credentials = {"username": "student", "password": PASSWORD}
        context = browser.new_context(viewport=LAPTOP, http_credentials=credentials)
        stack.callback(context.close)
        yield SimpleNamespace(
            board=Dashboard(context.new_page(), proxy.url),
            release=lambda root: servers.dashboard(port, root, **settings),
        )


def open_over_a_slow_network(board, scenario):
    """The page's own scripts arrive long after Dash's."""
    held = []
    board.page.route("**/main.mjs*", lambda route: held.append(route), times=1)
    board.page.goto(f"{board.url}#scenario={links.encode(scenario)}", wait_until="commit")
    board.page.wait_for_function("() => window.DashRenderer")
    board.page.wait_for_timeout(1000)
    held[0].continue_()
    assert board.settle().scenario == scenario


def test_an_upgrade_and_a_killed_worker_lose_no_setting(site, tmp_path):
    board, wanted = site.board, MEASLES.with_parameters(recovery=40)
    with site.release(earlier_release(tmp_path / "earlier")), Tab(board.url, PASSWORD) as other:
        open_over_a_slow_network(board, MEASLES)
        assert board.problems == []
        cached = other.finish(wanted)
        right = finer(epilexis.simulate(wanted), window(cached)).density["I"]
        assert not np.allclose(heatmap(cached), right, rtol=0.01)

    board.type("parameters.recovery", "40", wait=False)
    board.page.wait_for_selector("body[data-stale=true]")
    assert "settings are kept" in board.text("#status")

    with site.release(servers.ROOT) as server:
        board.page.wait_for_selector("#status:has-text('Reload the page')")
        assert board.page.get_attribute("body", "data-stale") == "true"
        board.page.reload()
        assert board.settle().scenario == wanted
        assert_shows(board, wanted)

        (worker,) = psutil.Process(server.process.pid).children()

        def kill_in_mid_stream(route):
            request = route.request.post_data_json["inputs"][0]["value"]
            route.continue_()
            if request["continuing"] and worker.is_running():
                worker.kill()

        board.problems.clear()
        board.page.route(f"**/{CALLBACK}*", kill_in_mid_stream)
        board.type("horizon", "400")
        assert not worker.is_running()
        assert_shows(board, wanted.replace(horizon=400))
        assert board.page.get_attribute("body", "data-stale") == "false"
        assert [each for each in board.problems if "status of 502" not in each] == []
