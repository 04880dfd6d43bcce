"""Web pages, driven in headless Chromium."""

import os
import shutil
from dataclasses import replace
from itertools import pairwise

import pytest
from documents import HOSTILE, derivation, written

from symq.render.document import render
from symq.render.html import html
from symq.render.options import Options

FITS = """[document.documentElement, ...document.querySelectorAll(".display")]
    .every(x => x.scrollWidth <= x.clientWidth + 1)"""
BRIGHTNESS = "x => getComputedStyle(document.body)[x].match(/\\d+/)[0] / 255"


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path):
    """A function that opens a page. The test fails if that logs anything, or asks for anything."""
    events, file = [], tmp_path / "page.html"

    def opened(source, **settings):
        file.write_text(source, "utf-8")
        page = browser.new_page(**settings)
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(str(event)))
        page.on("request", lambda request: events.append(request.url))
        page.goto(file.as_uri())
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert events == [file.as_uri()]


def test_steps_unfold_one_at_a_time(visit):
    page = visit(written("mm1", format="html"))
    chain = page.locator(".chain").first
    steps = chain.locator(".row").count()
    assert steps > 2
    for shown in range(1, steps):
        assert chain.locator(".right:visible").count() == shown
        chain.get_by_role("button", name="Next step").click()
    assert chain.locator(".right:visible").count() == steps
    assert chain.locator("button:visible").count() == 0
    assert page.locator(".folded").count() > 0
    page.get_by_role("button", name="Show every step").click()
    assert page.locator(".folded").count() == 0
    page.locator('.chain a[href="#guess"]').first.hover()
    assert page.locator(".cited").text_content() == page.locator("#guess").text_content()


def test_a_page_fits_a_phone_in_the_dark_and_prints_whole(visit):
    phone = {"width": 360, "height": 640}
    page = visit(written("jackson", format="html"), viewport=phone, color_scheme="dark")
    assert page.evaluate(FITS)
    assert (
        page.evaluate(BRIGHTNESS, "backgroundColor")
        < 0.2
        < 0.8
        < page.evaluate(BRIGHTNESS, "color")
    )
    assert page.locator("svg:visible").count() == 2
    page.emulate_media(media="print")
    assert page.locator(".right:visible").count() == page.locator(".right").count()
    assert page.locator("button:visible").count() == 0
    assert page.evaluate(BRIGHTNESS, "color") == 0


def test_without_scripts_every_step_shows(visit):
    page = visit(written("mm1", format="html"), java_script_enabled=False)
    assert page.locator(".right:visible").count() == page.locator(".right").count() > 8


def test_an_exercise_hides_its_solutions_until_asked(visit):
    page = visit(written("mm1", format="html", style="exercise"))
    assert page.locator(".solution .display:visible").count() == 0
    page.get_by_text("Solution", exact=True).first.click()
    assert page.locator(".solution .display:visible").count() > 0


def test_a_title_is_only_text(visit):
    whole = derivation("mm1")
    hostile = replace(whole, model=replace(whole.model, title=("</title>" + HOSTILE,)))
    page = visit(render(hostile, Options("html")))
    assert page.title() == page.locator("h1").text_content() == "</title>" + HOSTILE


# The number of bands of ink in a screenshot, one above another.
BANDS = """async png => {
    const bytes = Uint8Array.from(png);
    const image = await createImageBitmap(new Blob([bytes], {type: "image/png"}));
    const canvas = new OffscreenCanvas(image.width, image.height)
        .getContext("2d", {willReadFrequently: true});
    canvas.drawImage(image, 0, 0);
    const inked = y => canvas.getImageData(0, y, image.width, 1).data.some(x => x < 200);
    const rows = Array.from({length: image.height}, (_, y) => inked(y));
    return rows.filter((x, y) => x && !rows[y - 1]).length;
}"""


@pytest.mark.parametrize("width", [390, 1000])
def test_an_accent_stands_clear_of_its_letter(visit, width):
    accents, letters = ("tilde", "hat", "bar"), ("q", r"\lambda", "W")
    source = "\n\n".join(rf"$\{accent}{{{x}}}$" for accent in accents for x in letters)
    page = visit(html(source), viewport={"width": width, "height": 800})
    shots = [list(x.screenshot()) for x in page.locator("p").all()]
    assert [page.evaluate(BANDS, png) for png in shots] == [2] * 9


def test_on_a_phone_a_formula_breaks_between_its_terms(visit):
    term = r"\sum_{i=1}^J \mu_i r_{i0}\,\mathbf{1}(n_i \ge 1)"
    source = rf"\[ a = {' + '.join([term] * 7)} \]"
    page = visit(html(source), viewport={"width": 390, "height": 800})
    pieces = page.locator(".display math").evaluate_all(
        "all => all.map(x => [x.getBoundingClientRect().left, x.textContent[0]])"
    )
    starts = [first for (before, _), (left, first) in pairwise(pieces) if left <= before]
    assert len(starts) > 1 and set(starts) <= {"+", "="}
    assert page.evaluate(FITS)
