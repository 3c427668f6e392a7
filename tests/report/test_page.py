import shlex
import shutil

import pandas as pd
import pytest

import causalgrammar as cg
from causalgrammar.api.examples import EXAMPLES

from ..populations import LOANS, chain, chain_spec, loans
from ..tools import needs

SECTIONS = [
    "The fitted model", "The predictors", "Accuracy against fairness", "The graph", "Assumption checks", "The spec",
    "Data and versions",
]  # fmt: skip
CLIPPED = """() => [...document.querySelectorAll('html, .table, pre')].filter(e => e.scrollWidth > e.clientWidth + 1)
    .map(e => e.textContent.slice(0, 60))"""
MARKUP = '<script>document.title = "ran"</script><img src=x>&amp;$a$'


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    needs("playwright", "install the extra `dev`")
    needs(bool(program), "needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def opened(browser, folder):
    context, requests = browser.new_context(offline=True, viewport={"width": 1000, "height": 800}), []
    context.on("request", lambda request: requests.append(request.url))

    def open_report():
        page = context.new_page()
        page.goto((folder / "report.html").as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
        assert (folder / "report.html").stat().st_size < 3e6
        return page

    yield open_report
    context.close()


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_examples_report_is_whole_offline_and_in_print(run, opened, name):
    command = shlex.split(run("example", name).out)[1:]
    if name.startswith("adult"):
        # The page's layout does not depend on the number of rows, and all of them would take a minute.
        rows = pd.read_csv("adult_train.csv.gz", nrows=3_000)
        rows.to_csv("adult_train.csv.gz", index=False), rows[:800].to_csv("adult_test.csv.gz", index=False)
    run(*command, "--report", "report.html")
    page = opened()
    assert page.locator("body > *").first.get_attribute("class") == "first-page"
    assert [title for title in page.locator("h2").all_inner_texts() if title in SECTIONS] == SECTIONS
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 5 and min(widths) > 200
    assert page.evaluate(CLIPPED) == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 800})
    assert page.evaluate(CLIPPED) == []


def test_users_text_stays_text(opened):
    frame = loans(400, 0).replace({"west": MARKUP})
    model = cg.fit(LOANS + f"# {MARKUP}", frame)
    evaluation = model.evaluate(frame, decide="threshold=0.5", report="report.html")
    page = opened()
    assert page.title() == "A fitted model: repaid" and MARKUP in page.inner_text("body")
    assert page.locator("script, img:not([src^=data])").count() == 0
    assert "Equal mean scores do not imply equal selection rates" in page.inner_text("body")
    for shown in (model.spec, model, evaluation, cg.check(model.spec)):
        page.set_content(shown._repr_html_())
        assert page.locator("script, img:not([src^=data])").count() == 0 and "repaid" in page.inner_text("body")


def test_the_report_holds_no_rows_and_does_not_grow_with_them(folder):
    sizes = []
    for rows in (2_000, 200_000):
        frame = chain(rows, 0, 2, 2).assign(name="Secret Person")
        frame.loc[0, "a0"] = 1.2345678
        cg.fit(chain_spec(2, 2), frame).evaluate(frame, report="report.html")
        page = (folder / "report.html").read_text(encoding="utf-8")
        assert "Secret" not in page and "1.23456" not in page
        sizes.append(len(page))
    assert sizes[1] < 1.2 * sizes[0] < 3e6


def test_a_report_of_three_classes(opened):
    frame = loans(600, 0)
    model = cg.fit(LOANS.replace("outcome repaid", "outcome job"), frame)
    model.evaluate(frame, decide="top=10%", favourable="trade", report="report.html")
    assert "for the class trade" in opened().inner_text("body")


def test_added_predictors_and_the_search_are_shown(run, folder, opened):
    chain(1_200, 0, 1, 2).to_csv("a.csv")
    (folder / "a.cfg").write_text(chain_spec(1, 2) + "predictor parity\npredictor blind(threshold = 0.4)")
    figures = run("fit", "a.cfg", "a.csv", "--json", "--report", "report.html").json
    assert figures["decision"]["rule"] == "threshold=0.4" and figures["search"]["candidates"]
    assert figures["predictors"]["blind"]["fairness"][0]["eo"] == 0
    assert figures["predictors"]["parity"]["twin_gap"] < figures["predictors"]["ml"]["twin_gap"] / 5
    page = opened()
    assert "The search behind blind" in page.locator("h2").all_inner_texts() and page.evaluate(CLIPPED) == []
    result = run("evaluate", "a.cgm", "a.csv", "--decide", "top=10%")
    assert "parity: " in result.out and "blind: " in result.out and "does not carry over" in result.said
