"""Read, print and take away the book in a browser. `browser_check` calls this."""

import io
import re
import threading
from contextlib import redirect_stderr
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path

from playwright.sync_api import expect
from pypdf import PdfReader

from diracfem.book import site
from diracfem.paper import scorecard
from diracfem.store.project import project_notebooks

ROOT = Path(__file__).parents[2]
PHONE = {"width": 360, "height": 740}
SHOTS = ROOT / "build" / "screenshots"
# From a page, by a link's words, to a heading: in the manual, on the same page and in a notebook.
LINKS = [
    ("index", "verdict on each claim", "Verdicts"),
    ("index", "SUPG", "SUPG"),
    ("atom", "3. How the field is found", "3. How the field is found"),
    ("claims", "Hermite, then linear", "2. Hermite, then linear"),
    ("table3", "as it must on any mesh", "3. Why both signs"),
]


def expect_at_top(heading):
    expect(heading).to_be_in_viewport(timeout=20_000)
    heading.page.wait_for_timeout(1500)  # formulas and figures above it may still move it
    assert 0 <= heading.bounding_box()["y"] < 400, heading


def check_book(browser, folder):
    pages = read_book(browser, folder)
    read_on_a_phone(browser, pages)
    print_tables(browser, pages)
    take_away(browser, pages.as_uri(), folder)
    quiet = type("Quiet", (SimpleHTTPRequestHandler,), {"log_message": lambda *_: None})
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(quiet, directory=pages)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        take_away(browser, f"http://127.0.0.1:{server.server_port}", folder)
        server.shutdown()


def read_book(browser, folder):
    """With the network off, every page has its formulas and its tables whole."""
    context = browser.new_context(viewport={"width": 1300, "height": 900}, offline=True)
    page, missing = context.new_page(), []
    page.on("requestfailed", lambda request: missing.append(request.url))
    with redirect_stderr(io.StringIO()) as warnings:
        pages = site.build(folder).parent
    assert warnings.getvalue() == ""
    for path in sorted(pages.glob("*.html")):
        page.goto(path.as_uri())
        page.evaluate("MathJax.startup.promise.then(() => null)")
        expect(page.locator("mjx-merror, .math:not(:has(mjx-container))")).to_have_count(0)
        outputs = page.locator(".output.text_html")
        assert not outputs.evaluate_all("all => all.some(e => e.scrollWidth > e.clientWidth)"), path
        page.screenshot(path=SHOTS / f"book-{path.stem}.png", full_page=True)
    assert missing == []

    page.goto((pages / "index.html").as_uri())
    first_screen = page.locator("article li a")
    for link in [*first_screen.all()[:8], page.locator("article code", has_text="make paper")]:
        expect(link).to_be_in_viewport()
    sidebar = page.locator(".bd-links a").all_inner_texts()[: len(project_notebooks()) - 1]
    assert page.locator("article :is(li, td) a").all_inner_texts() == sidebar
    for name, words, heading in LINKS:
        page.goto((pages / f"{name}.html").as_uri())
        page.locator("article").get_by_role("link", name=words).first.click()
        expect_at_top(page.locator("article").get_by_role("heading", name=heading))

    page.goto((pages / "explore.html").as_uri())
    expect(page.locator(".frame:visible tr[style*=background]")).to_have_count(0)
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.get_by_role("slider").press("Home")
    for part in (page.get_by_role("slider"), page.locator(".frame:visible table")):
        expect(part).to_be_in_viewport(ratio=0.99)
    expect(page.locator(".frame:visible tr[style*=background]")).to_have_count(3)
    return pages


def read_on_a_phone(browser, pages):
    """No page is wider than the screen, Tables 2 and 3 are whole, and figures can be read."""
    page = browser.new_context(viewport=PHONE, offline=True).new_page()
    for path in sorted(pages.glob("*.html")):
        page.goto(path.as_uri())
        page.evaluate("MathJax.startup.promise.then(() => null)")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
        for figure in page.locator(".picture:visible").all():
            fits, hint, scale = figure.evaluate(
                """e => [e.scrollWidth <= e.clientWidth, getComputedStyle(e, "::before").content,
                         e.firstChild.width / e.firstChild.naturalWidth]"""
            )
            assert (fits or "Swipe" in hint) and scale > 0.45, path
        for table in page.locator(".output.text_html:visible:not(:has(.picture))").all():
            fits = table.evaluate("e => e.scrollWidth <= e.clientWidth")
            height = table.evaluate("e => getComputedStyle(e, '::before').height")
            assert fits == (height == "0px"), path  # the hint to swipe shows only if it is needed
        page.screenshot(path=SHOTS / f"phone-{path.stem}.png", full_page=True)
    for name in ("table2", "table3"):
        page.goto((pages / f"{name}.html").as_uri())
        for words in ("Stabilized FEM", "spurious"):
            cell = page.locator(".comparison").get_by_text(words).first
            cell.evaluate("e => scrollBy(0, e.getBoundingClientRect().top - 300)")
            expect(cell).to_be_in_viewport(ratio=0.99)


def print_tables(browser, pages):
    """Each printed value of the paper is whole in the PDFs, in black, and on their paper."""
    page = browser.new_context(offline=True).new_page()
    for paper, theme in product(["A4", "Letter"], ["light", "dark"]):
        found = 0
        for number, cells in scorecard.published().groupby("table"):
            page.goto((pages / f"table{number}.html").as_uri())
            page.evaluate("MathJax.startup.promise.then(() => null)")
            page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
            path = SHOTS / f"print-table{number}-{paper}-{theme}.pdf"
            page.pdf(path=path, format=paper)
            text = "\n".join(sheet.extract_text() for sheet in PdfReader(path).pages)
            numbers = set(re.findall(r"-?\d+\.\d+", text))
            assert set(cells["printed"]) <= numbers and "Show code" not in text, path
            found += len(cells)
            page.emulate_media(media="print")
            for part in page.locator(".comparison :is(td, mark)").all()[:9]:
                expect(part).to_have_css("color", "rgb(0, 0, 0)")
            page.emulate_media(media="null")
        assert found == 628

    page.emulate_media(media="print")
    page.goto((pages / "table2.html").as_uri())
    spurious = page.locator(".comparison td", has_text="spurious").first
    expect(spurious).to_have_css("font-style", "italic")
    page.goto((pages / "table6.html").as_uri())
    expect(page.locator(".comparison mark").first).to_have_css("text-decoration-line", "underline")


def take_away(browser, address, folder):
    """A click saves the file itself, and the copy button gives code as it stands."""
    page = browser.new_context(permissions=["clipboard-read", "clipboard-write"]).new_page()
    files = {
        "figure2": ["notebooks/figure2.ipynb", "data/figure2.csv", "figures/figure2.pdf"],
        "pollution": ["notebooks/pollution.ipynb", "figures/pollution_shapes.png"],
        "docs-reproduction": ["data/scorecard.csv", "docs/reproduction.md"],
    }
    for name, paths in files.items():
        page.goto(f"{address}/{name}.html")
        for path in map(folder.joinpath, paths):
            with page.expect_download() as download:
                page.locator(f"a[download='{path.name}']").click()
            assert download.value.suggested_filename == path.name
            assert download.value.path().read_bytes() == path.read_bytes()

    page.goto(f"{address}/index.html")
    page.locator(".highlight-python .copybtn").click()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert "solve(" in copied and copied in (ROOT / "README.md").read_text(encoding="utf-8")
