"""The site and the explorer in headless Chromium. Set SCD_SCREENSHOTS to a folder to see them."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from networks import CHECKOUT
from playwright.sync_api import expect, sync_playwright

PATIENCE = 120_000  # milliseconds; a loaded machine is no failure
NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
)


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, NAMES)), None)):
        assert not os.environ.get("CI"), "CI needs Chromium on the PATH"
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        nowhere = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[nowhere, "--disable-quic"])


@pytest.fixture
def page(browser, request):
    page = browser.new_page(viewport={"width": 1300, "height": 1000})
    page.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    yield page
    if folder := os.environ.get("SCD_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{request.node.name}.png"))
    page.close()


def test_the_site_renders_mathematics_and_folds_solutions_offline(site, page):
    failures = []
    page.on("requestfailed", lambda request: failures.append(request.url))
    page.on("pageerror", failures.append)
    page.goto((site / "index.html").as_uri())
    page.locator(".sidebar-tree").get_by_role("link", name="1. The problem").click()

    expect(page.locator("div.math mjx-container").first).to_be_visible()
    assert page.locator(".math").count() == page.locator(".math mjx-container").count() > 20
    assert page.locator("mjx-merror").count() == 0
    solution = page.locator(".tag_solution .cell_input").first
    expect(solution).to_be_hidden()
    page.get_by_text("Show the solution").first.click()
    expect(solution).to_be_visible()
    assert failures == []


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The address of a JupyterLab of its own, on loopback, with a place for a notebook's name."""
    tmp_path = tmp_path_factory.mktemp("lab")
    for name in ("01_problem", "15_explorer"):
        shutil.copy(CHECKOUT / "notebooks" / f"{name}.ipynb", tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    settings = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    settings += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    settings += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    environment = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA")}
    environment |= {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", *settings]
    with subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | environment, stderr=subprocess.PIPE
    ) as server:
        try:
            assert any(b"is running at" in line for line in server.stderr)
            yield f"http://127.0.0.1:{port}/lab/tree/{{}}.ipynb?token={token}&reset"
        finally:
            server.terminate()
            server.communicate()


def test_jupyterlab_shows_the_name_of_a_folded_cell_and_no_answer(lab, page):
    page.goto(lab.format("01_problem"))
    page.get_by_title("Table of Contents").first.click()
    page.locator(".jp-TableOfContents").get_by_text("Exercises").click()
    expect(page.locator(".jp-Placeholder", has_text="# Solution to exercise 1")).to_be_visible()
    expect(page.locator("details p", has_text="Write out")).to_be_hidden()
    page.get_by_text("Hint", exact=True).first.click()
    expect(page.locator("details p", has_text="Write out")).to_be_visible()
    page.locator(".jp-Cell", has_text="def check_fee").scroll_into_view_if_needed()
    expect(page.locator(".jp-Placeholder", has_text="**Explanation.**").first).to_be_attached()
    shown = page.locator(".jp-Notebook").inner_text()
    assert "with_free_inspection" not in shown and "2,250" not in shown


def test_the_explorer_redraws_in_jupyterlab(lab, page):
    page.goto(lab.format("15_explorer"))
    expect(page.locator(".jp-StatusBar-TextItem", has_text="Idle")).to_be_visible()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0)

    # JupyterLab draws only the cells near the window, so we go there by the table of contents.
    page.get_by_title("Table of Contents").first.click()
    page.locator(".jp-TableOfContents").get_by_text("Try it").click()
    caption, picture = page.get_by_text("Failed: ").last, page.locator("img.widget-image")
    page.get_by_role("button", name="Fail F1").click()
    expect(caption).to_contain_text("Failed: F1.")
    before, design = picture.get_attribute("src"), caption.inner_text()

    page.locator(".noUi-handle").first.focus()
    for _ in range(4):  # up to the highest penalty
        page.keyboard.press("ArrowRight")
    expect(caption).not_to_have_text(design)
    expect(picture).not_to_have_attribute("src", before)
    picture.scroll_into_view_if_needed()
