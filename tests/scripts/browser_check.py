"""Try the book and JupyterLab in headless Chromium. Run by `make browser-check`.

Chromium is taken from CHROMIUM or the PATH. Screenshots go to build/screenshots.
"""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from book_check import LINKS, ROOT, SHOTS, check_book, expect_at_top
from playwright.sync_api import expect, sync_playwright

from diracfem import exact_energies
from diracfem.paper.output import collect
from habits import command, contents


def wait_for(port):
    for _ in range(300):
        with socket.socket() as client:
            if client.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    sys.exit("JupyterLab did not start")


def menu(page, name, item):
    page.get_by_role("menuitem", name=name, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def wait_until_idle(page):
    page.wait_for_timeout(1500)
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0, timeout=120_000)
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for(timeout=120_000)


def save(page):
    page.keyboard.press("Control+s")
    page.wait_for_timeout(2000)


def try_habits(page, folder):
    """Opening, Run All and looking at a variable change no result, and nbval still passes."""
    before = contents(folder, "notebooks", "data", "figures")
    results = contents(folder, "data", "figures")
    wait_until_idle(page)
    save(page)  # as autosave would
    assert before.items() <= contents(folder).items(), "opening the notebook changed a file"

    menu(page, "Run", "Run All Cells")
    wait_until_idle(page)
    page.get_by_text("Click to add a cell.").dispatch_event("click")
    page.locator(".jp-Cell.jp-mod-active .cm-content").fill("usual.energies")
    page.keyboard.press("Control+Enter")
    page.get_by_text("array([").wait_for()
    menu(page, "Edit", "Delete Cell")
    save(page)
    menu(page, "Run", "Run All Cells")
    wait_until_idle(page)
    save(page)
    page.screenshot(path=SHOTS / "0-habits.png")

    saved = (folder / "notebooks/table2.ipynb").read_bytes()
    assert saved != before[Path("notebooks/table2.ipynb")], "the notebook was not saved"
    assert contents(folder, "data", "figures") == results and not (folder / "scratch").exists()
    command(
        folder,
        "pytest",
        "notebooks/table2.ipynb",
        "tests/notebooks/test_results.py",
        "-k",
        "table2",
    )


def file_menu(page, name, item):
    page.locator(".jp-DirListing-itemText").get_by_text(name, exact=True).click(button="right")
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def open_duplicate(page, name):
    file_menu(page, f"{name}.ipynb", "Duplicate")
    page.locator(".jp-DirListing-itemText").get_by_text(f"{name}-Copy1.ipynb").dblclick()
    page.wait_for_timeout(3000)
    wait_until_idle(page)


def rename(page, name):
    menu(page, "File", "Rename Notebook…")
    page.locator(".jp-Dialog input").fill(f"{name}.ipynb")
    page.keyboard.press("Enter")
    page.get_by_role("tab", name=f"{name}.ipynb").wait_for()


def code_cell(page, words):
    """The editor of the visible notebook's cell that holds these words."""
    return page.locator(".jp-Notebook:visible .jp-CodeCell .cm-content", has_text=words).first


def retype(page, old, new):
    cell = code_cell(page, old)
    cell.fill("\n".join(cell.locator(".cm-line").all_inner_texts()).replace(old, new))
    save(page)


def run_all(page, folder):
    """Run the visible notebook, and return the text of its outputs."""
    menu(page, "Run", "Run All Cells")
    wait_until_idle(page)
    save(page)
    tab = page.locator("#jp-main-dock-panel .lm-mod-current .lm-TabBar-tabLabel")
    cells = json.loads((folder / "notebooks" / tab.inner_text()).read_bytes())["cells"]
    return "".join("".join(o.get("text", "")) for c in cells for o in c.get("outputs", []))


def rename_an_open_duplicate(page, folder):
    """It is told to restart its kernel, and then writes under its new name."""
    before = contents(folder, "data")
    open_duplicate(page, "table3")
    rename(page, "mystudy")
    assert "renamed while it was open" in run_all(page, folder)
    page.screenshot(path=SHOTS / "4-renamed.png")
    assert contents(folder, "data") == before

    menu(page, "Kernel", "Restart Kernel…")
    page.locator(".jp-Dialog .jp-mod-accept").click()
    page.wait_for_timeout(3000)
    wait_until_idle(page)
    assert "scratch" not in run_all(page, folder)
    assert {path.stem for path in contents(folder, "data").keys() - before} == {"mystudy"}


def reuse_a_duplicates_name(page, folder):
    """A renamed duplicate still writes under its old name, and keeps the next duplicate's table."""
    open_duplicate(page, "table2")
    rename(page, "first")
    retype(page, "PointNucleus(Z)", "PointNucleus(Z - 1)")
    open_duplicate(page, "table2")
    run_all(page, folder)
    seconds_table = (folder / "data/table2-Copy1.csv").read_bytes()

    page.get_by_role("tab", name="first.ipynb").click()
    said = run_all(page, folder)
    page.screenshot(path=SHOTS / "5-name-reused.png")
    assert "are kept in scratch" in said and "restart its kernel" in said
    assert seconds_table in contents(folder, "scratch").values()


def rerun_some_cells(page, folder):
    """With another Z, and without the cell that makes the `Run`, each table keeps its own Z."""
    open_duplicate(page, "table5")
    retype(page, "Z = 118", "Z = 80")
    run_all(page, folder)
    retype(page, "Z = 80", "Z = 54")
    for words in ("Z = 54", "PointNucleus(Z)", "run.table("):
        code_cell(page, words).focus()
        page.keyboard.press("Control+Enter")
        wait_until_idle(page)
    ground_states = collect("table5-Copy1", root=folder).query("level == 1")
    assert list(ground_states["Z"]) == [54, 80]
    for Z, energy in ground_states[["Z", "exact"]].to_numpy():
        assert abs(energy / exact_energies(Z, -2, 1)[0] - 1) < 1e-6


def drive_explorer(page):
    def shows(sentence, name):
        page.wait_for_function("text => document.body.textContent.includes(text)", arg=sentence)
        seconds = time.perf_counter() - start
        page.wait_for_timeout(500)
        page.screenshot(path=SHOTS / f"{name}.png")
        return seconds

    def control(name):
        return page.locator(".widget-inline-hbox", has=page.get_by_text(name, exact=True))

    wait_until_idle(page)
    menu(page, "Run", "Run All Cells")
    message, start = page.locator(".widget-html-content b"), time.perf_counter()
    message.wait_for(state="attached", timeout=60_000)
    page.wait_for_timeout(3000)  # the cells below finish, and the page stops scrolling
    page.get_by_role("heading", name="Choose any ion").scroll_into_view_if_needed()
    page.set_viewport_size({"width": 1400, "height": 1000})
    control("element").evaluate("e => e.scrollIntoView({block: 'start'})")
    shows("0 of the lowest 12", "1-default")
    for part in (control("τ scale"), page.locator(".widget-html-content table")):
        expect(part).to_be_in_viewport(ratio=0.99)

    control("τ scale").locator(".noUi-handle").hover()
    page.mouse.down()
    page.mouse.move(0, control("τ scale").bounding_box()["y"], steps=10)
    start = time.perf_counter()
    page.mouse.up()
    print(f"The update took {shows('3 of the lowest 12', '2-tau-zero'):.2f} s")
    expect(page.locator(".widget-html-content tr[style*=background]")).to_have_count(3)

    control("κ").locator("input").fill("0")
    page.keyboard.press("Enter")
    shows("kappa cannot be 0", "3-impossible")
    assert "Traceback" not in page.inner_text("body")


def follow_links(opened):
    for name, words, heading in LINKS:
        page = opened(name)
        wait_until_idle(page)
        page.locator(".jp-Notebook:visible").get_by_role("link", name=words).first.click()
        expect_at_top(page.locator("#jp-main-dock-panel").get_by_role("heading", name=heading))
        page.close()


def main():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    chromium = next(filter(None, map(shutil.which, names)), None)
    if not chromium:
        sys.exit("Install Chromium, or set CHROMIUM to its path")
    SHOTS.mkdir(parents=True, exist_ok=True)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port, token = free.getsockname()[1], secrets.token_hex()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        for name in ("notebooks", "data", "docs", "figures", "lib", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name))
        shutil.copy(ROOT / "pyproject.toml", folder)
        lab = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
        lab += ["--ip=127.0.0.1", f"--port={port}", "--log-level=ERROR"]
        lab += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
        lab += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
        lab += ["--ContentsManager.pre_save_hook=diracfem.runner.lab.keep_metadata"]  # as make lab
        private = {"JUPYTER_TOKEN": token, "JUPYTER_CONFIG_DIR": f"{folder}/.config"}
        with subprocess.Popen(lab, cwd=folder, env=os.environ | private) as server:
            try:
                wait_for(port)
                browser = playwright.chromium.launch(executable_path=chromium)

                def opened(name):
                    page = browser.new_page(viewport={"width": 1600, "height": 1300})
                    path = f"lab/workspaces/{secrets.token_hex(4)}/tree/notebooks/{name}.ipynb"
                    page.goto(f"http://127.0.0.1:{port}/{path}?token={token}")
                    return page

                check_book(browser, Path(folder))
                follow_links(opened)
                try_habits(opened("table2"), Path(folder))
                drive_explorer(opened("explore"))
                for habit in (rename_an_open_duplicate, reuse_a_duplicates_name, rerun_some_cells):
                    habit(page := opened("index"), Path(folder))
                    page.close()
            finally:
                server.terminate()
    print("Passed. Screenshots are in build/screenshots.")


if __name__ == "__main__":
    main()
