"""The page of `report`, as a file and in headless Chromium."""

import hashlib
import html
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from support import random_frame, sample, told

import regdiag
from regdiag.core.notes import TO_ROBUST, Note
from regdiag.presentation.html.markup import rows_named
from regdiag.presentation.html.render import Section, render_page
from regdiag.presentation.sections.blocks import Bullets, Fields, RowList

LABELS = ["</script><img src=x onerror=alert(1)>", "<!-- & \"'", "{{ 7 * 7 }}", "\x1b[2J温度"]
NAME = "<b onclick=alert(2)>]]>$x_{"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    frame = pd.read_csv(sample("cadmium")).rename(columns={"ear": NAME})
    frame.insert(0, "field", [*(f"plot {i}" for i in range(1, 9)), *LABELS, *"abcd"])
    frame.to_csv(folder / "<i>data.csv", index=False)
    result = regdiag.report(folder / "<i>data.csv", folder / "page.html", exclude=[2], se="hc1")
    return folder / "page.html", folder / "<i>data.csv", result


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("needs chromium on the path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def page(browser, made):
    """Fails its test on any console message, dialog or request beyond the file itself."""
    page, events = browser.new_page(viewport={"width": 1100, "height": 800}), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on(
        "request", lambda request: request.url.startswith("data:") or events.append(request.url)
    )
    page.goto(made[0].as_uri())
    yield page
    page.close()
    assert events == [made[0].as_uri()]


def flagged_table(page):
    return page.locator("#step-3 table:has(tr[data-row])").first


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.mark.slow
def test_pointing_at_a_table_row_marks_it_in_every_graph_and_table(page):
    flagged_table(page).locator('tr[data-row="11"]').hover()
    card = page.locator("#card").inner_text()
    assert card.startswith(f"Row 11: {LABELS[2]} (by least squares: outlier, high leverage)")
    assert f"{NAME} 9" in card
    assert page.locator("tr.current").count() == page.locator('tr[data-row="11"]').count() >= 4
    with_rows = page.locator('figure:not([data-places=""])')
    assert with_rows.count() >= 18
    assert with_rows.filter(has=page.locator(".ring")).count() == with_rows.count()
    page.locator("h1").hover()
    assert (page.locator(".ring, .current").count(), page.locator("#card").is_hidden()) == (0, True)


def test_pointing_at_a_mark_finds_its_row(page):
    # Row 11 is the only one that is both O and E, and the legend's mark comes last.
    mark = page.locator('[data-graph="williams_graph"] use[style*="#cc79a7"]').first
    page.mouse.click(*centre(mark))
    assert page.locator("#card").inner_text().startswith("Row 11")
    ring = page.locator('[data-graph="williams_graph"] .ring')
    assert centre(ring) == pytest.approx(centre(mark), abs=1.5)
    page.locator("h1").hover()
    assert flagged_table(page).locator("tr.current").get_attribute("data-row") == "11"


def test_tables_sort_by_value_and_go_back(page, made):
    table = flagged_table(page)

    def rows():
        return [int(line.get_attribute("data-row")) for line in table.locator("tbody tr").all()]

    first, button = rows(), table.get_by_role("button", name="jackknife")
    rising = list(made[2].observations.set_index("row").jackknife[first].sort_values().index)
    for expected in (rising, rising[::-1], first):
        button.press("Enter")
        assert rows() == expected


def test_the_keyboard_reaches_the_rows(page, made):
    graph = page.locator('[data-graph="williams_graph"] svg')
    graph.press("End")
    highest = made[2].observations.set_index("row").hat.idxmax()
    assert re.match(rf"Row {highest}\b", page.locator("#card").inner_text())
    flagged_table(page).press("ArrowDown")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    assert "current" in flagged_table(page).locator("tbody tr").first.get_attribute("class")
    page.keyboard.press("Escape")
    assert page.locator("#card").is_hidden()


def test_text_from_the_data_stays_text(page):
    assert page.locator("img, [onclick], [onerror], i:not(#card i)").count() == 0
    assert page.locator("script").count() == 2
    shown = page.locator("main").inner_text()
    assert all(text in shown for text in [NAME, *LABELS[:3], "\\x1b[2J温度", "<i>data.csv"])
    assert NAME in page.locator('[data-graph="residuals_vs_predictors"] text').all_text_contents()
    ids = page.locator("[id]").evaluate_all("items => items.map(item => item.id)")
    assert len(ids) == len(set(ids))


def test_nothing_is_missing_without_javascript_or_on_paper(page, browser, made):
    plain = browser.new_context(java_script_enabled=False).new_page()
    plain.goto(made[0].as_uri())
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 690, "height": 1000})
    words = [" ".join(view.locator("section").all_inner_texts()).split() for view in (plain, page)]
    assert words[0] == words[1]
    assert page.evaluate("document.documentElement.scrollWidth") <= 690
    assert page.pdf().startswith(b"%PDF")


def test_a_phone_needs_no_sideways_scrolling_of_the_page(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_order_the_captions_and_the_closing_section(made):
    text = made[0].read_text("utf-8")
    titles = re.findall(r"<h2>(?:\d\. )?(\w+)", text)
    assert (
        " ".join(titles)
        == "Findings The Least Rows The Assumptions Collinearity Masking Fragility Methods"
    )
    assert text.count("<figure") == len(re.findall(r"<figcaption>[^<]{30,}", text)) >= 20
    assert hashlib.sha256(made[1].read_bytes()).hexdigest() in text
    prose = html.unescape(re.sub(r"</?(a|code)\b[^>]*>", "", text))
    shown = made[2].findings[made[2].findings.code.isin(told(made[2]))]
    assert len(shown) > 2
    assert all(message.partition(": see")[0] in prose for message in shown.message)


def test_the_command_on_the_page_gives_the_page_again(made, cli):
    text = made[0].read_text("utf-8")
    words = shlex.split(html.unescape(re.search(r"<pre><code>(.*)</code>", text)[1]))
    assert cli(*words[1:]).exit_code == 0
    assert made[0].read_text("utf-8") == text


def test_a_section_that_does_not_apply_says_why(cli):
    text = cli("report", "-o", "-", stdin="x,y\n1,2\n2,4\n3,6\n5,10\n").stdout
    assert "of the assumptions, masking, pairs of rows or fragility: the fit is exact" in text
    assert "There is no section on collinearity: the model has one slope at most" in text
    assert not re.search('id="(assumptions|collinearity|masking|fragility)"', text)


@pytest.mark.slow
def test_a_page_of_many_rows_is_small_and_keeps_its_outlier(tmp_path):
    frame = random_frame(1, n=200_000, predictors=2)
    frame.loc[123_455, "y"] += 500
    regdiag.report(frame, tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text("utf-8")
    assert len(text.encode()) < 5_000_000
    assert "drawn as a density" in text
    assert text.count(">123456</text>") >= 20


@pytest.mark.parametrize("options", ["", "-o page.pdf", "-o p.html --json", "-o p.html --plots"])
def test_other_outputs_are_refused(cli, options):
    assert cli("report", sample("cadmium"), *options.split()).exit_code == 2


@pytest.mark.parametrize("has_section", [True, False])
def test_links_come_from_fields_and_never_from_words(has_section):
    notes = [Note("a", "Doubt it", see=TO_ROBUST), Note("b", "A column: see 'regdiag robust'.")]
    rows = RowList([4, 21], "Of 2: 7, 8 and these: ", " and 5 more")
    blocks = [Bullets.of(notes), Fields([("Rows", str(rows))], [rows])]
    sections = [Section("masking", "Masking" if has_section else "Findings", blocks)]
    model = regdiag.fit(sample("stackloss"))._output.model
    text = render_page("", model, sections, np.arange(0), {}, [])
    pointer = '<a href="#masking">see Masking</a>' if has_section else "see 'regdiag robust'"
    assert re.findall("<li>(.*?)</li>", html.unescape(text)) == [
        f"Doubt it: {pointer}.",
        "A column: see 'regdiag robust'.",
    ]
    assert re.findall(r'<span data-row="(\d+)"', text) == ["4", "21"]
    assert rows_named(blocks) == {4, 21}
