"""Chromium for tests of pages."""

import os
import shutil
from pathlib import Path

import pytest

DEADLINE_MS = 90_000


@pytest.fixture(scope="module")  # Playwright's event loop must be gone before an asyncio test starts.
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=DEADLINE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture
def show(chromium):
    """Open a file or an address, and wait for its plots.

    The test fails if a page throws, opens a dialog, or asks for anything beyond its own server.
    """
    context = chromium.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(DEADLINE_MS)
    problems = []

    def open_page(where):
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(f"thrown: {error.stack}"))
        page.on("dialog", lambda dialog: (problems.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.on("console", lambda line: "Content Security" in line.text and problems.append(line.text))
        page.goto(where.absolute().as_uri() if isinstance(where, Path) else where)
        while not (
            problems or page.evaluate("typeof plots === 'undefined' || 'drawn' in document.body.dataset")
        ):
            page.wait_for_timeout(50)
        assert not problems
        return page

    yield open_page
    context.close()
    assert not problems


MARKUP = '</script><img src=x onerror="alert(1)"><b id="planted">'


def drawn_data(page, title, label):
    """The columns that Bokeh holds for a glyph, in the first plot with this title."""
    return page.evaluate(
        """([title, label]) => {
            const figures = [...document.querySelectorAll("figure")];
            const figure = figures.find((each) => each.querySelector("b").innerText === title);
            const { data } = plots.drawn.get(figure).renderers.findLast((r) => r.name === label).data_source;
            return Object.fromEntries(Object.entries(data).map(([key, column]) => [key, [...column]]));
        }""",
        [title, label],
    )
