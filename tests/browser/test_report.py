"""A scenario's link opens the page, whose report then draws itself without any request."""

import epilexis


def test_from_a_link_to_a_report_that_opens_offline(board, tmp_path):
    scenario = epilexis.preset("measles_school_terms").replace(horizon=2, name="<b>Mine</b>")
    board.goto(scenario.link(board.url))
    with board.page.expect_download() as saved:
        board.click("#report")
    saved.value.save_as(path := tmp_path / "report.html")

    page, requests = board.page, []
    page.remove_listener("request", board._check_request)
    page.on("request", lambda each: requests.append(each.url.partition(":")[0]))
    page.goto(path.as_uri())
    page.wait_for_function("() => !document.querySelector('figure:not(:has(img))')")
    assert page.inner_text("h1") == "<b>Mine</b>"
    assert page.get_by_alt_text("Floquet multipliers").is_visible()
    assert [each for each in requests if each not in ("data", "blob")] == ["file"]
    with page.expect_download() as saved:
        page.click("text=Save the scenario")
    assert epilexis.load(saved.value.path()) == scenario
