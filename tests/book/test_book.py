import base64
import html
import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from diracfem.book import latex, site
from diracfem.book.markdown import Page
from diracfem.runner import publish
from diracfem.store.project import PROJECT, project_notebooks
from diracfem.store.record import Record


@pytest.fixture
def build(capsys):
    """Build a site that gives no warning."""

    def build(results):
        capsys.readouterr()
        first = site.build(results)
        progress, warnings = capsys.readouterr()
        assert warnings == "" and f"Reading {first.stem}" in progress and "Writing" in progress
        return first

    return build


def downloads(page):
    links = re.findall(r'<a download="([^"]+)" href="data:[^,]*,([^"]*)"', page)
    return {html.unescape(name): base64.b64decode(content) for name, content in links}


def test_the_site_is_linked_rendered_and_self_contained(checkout, build):
    first = build(checkout)
    pages = {path.name: path.read_text(encoding="utf-8") for path in first.parent.glob("*.html")}
    assert first.name == "index.html"
    assert {f"{name}.html" for name in project_notebooks()} < set(pages)
    assert {f"docs-{path.name}" for path in PROJECT.glob("docs/*.md")} < {
        name.replace(".html", ".md") for name in pages
    }
    assert 'class="math' in pages["method.html"] and "Beyond the paper" in pages["table2.html"]
    for name, page in pages.items():
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page), name
        assert "$" not in re.sub(r"<(pre|script).*?</\1>", "", page, flags=re.S), name
        for target, anchor in re.findall(r'<a [^>]*href="(?!http|data:)([^"#]+)#?([^"]*)"', page):
            assert (first.parent / target).exists(), (name, target)
            assert not anchor or f'id="{anchor}"' in pages[target], (name, anchor)
    # Each figure has its description, and a caption in the paragraph after it.
    figure = r'<img alt="([^"]+)" src="data:[^"]*"></span></div>\s*<p><em>(.+?)</em>'
    figures = re.findall(figure, "".join(pages.values()))
    assert len(dict(figures)) == len(list(checkout.glob("figures/*.png")))

    for name in project_notebooks():
        files = [f"notebooks/{name}.ipynb", *Record.read(checkout, name).files]
        expected = {Path(file).name: (checkout / file).read_bytes() for file in files}
        assert downloads(pages[f"{name}.html"]) == expected
    assert downloads(pages["docs-reproduction.html"]) == {
        "scorecard.csv": (checkout / "data/scorecard.csv").read_bytes(),
        "reproduction.md": (checkout / "docs/reproduction.md").read_bytes(),
    }
    assert 'href="source-pencil-schemes.html"' in pages["table2.html"]
    assert "weak_form" in pages["source-pencil-schemes.html"]


def test_a_caption_stays_text_but_for_its_formulas(tmp_path, build):
    caption = "<b>a</b> 2*x*y [z](w) and $a<b$"
    output = nbformat.v4.new_output(
        "display_data", {"text/markdown": f"*{caption}*"}, metadata={"caption": caption}
    )
    cells = [nbformat.v4.new_code_cell("pass", outputs=[output])]
    (tmp_path / "notebooks").mkdir()
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks/mine.ipynb")
    page = (build(tmp_path).parent / "mine.html").read_text(encoding="utf-8")
    assert "<em>&lt;b&gt;a&lt;/b&gt; 2*x*y [z](w) and <span" in page and r"\(a&lt;b\)" in page


def test_a_broken_link_gives_a_warning(tmp_path, capsys):
    (tmp_path / "notebooks").mkdir()
    cells = [nbformat.v4.new_markdown_cell("See [this](tabel2.ipynb).")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks/mine.ipynb")
    site.build(tmp_path)
    assert "tabel2" in capsys.readouterr().err


@pytest.mark.parametrize("anchor", ["2.-Newton's-step", "2-newtons-step", "2.-Newton%27s-step"])
def test_a_link_to_a_heading_may_be_spelt_as_by_jupyterlab_or_by_github(anchor, tmp_path):
    text = Page(tmp_path, []).translate(f"[a](#{anchor}) [b](../docs/api.md#{anchor})")
    assert text == "[a](#2-newtons-step) [b](docs-api.md#2-newtons-step)"


PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJ"
PIXEL += "AAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="


@pytest.mark.parametrize(
    ("text", "formulas"),
    [
        ("\\begin{align} a &= b \\\\\nc &= d \\end{align}", 1),
        ("$$\\begin{aligned} a &= b \\end{aligned}$$", 1),
        ("Before\n$$\nx_1 * y_1 * z\n$$\nafter $a$.", 2),
        ("| $|x|$ | $a_1$ |\n|---|---|\n- $$y$$ \\\\(z\\\\)", 4),
        ("`$a$` costs \\$5 and \\$6\n```sh\n$a$\n```", 0),
        ("$5 here,\n\nand $6 there", 0),
    ],
)
def test_formulas_are_found_as_jupyterlab_finds_them(text, formulas, tmp_path):
    page = Page(tmp_path, [])
    translated = page.translate(text)
    assert len(page.formulas) == translated.count("{formula}") == formulas
    assert all(tex in text for tex in page.formulas)


def test_macros_and_images_work_and_a_wrong_formula_names_its_notebook(tmp_path, capsys):
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks/a b.png").write_bytes(base64.b64decode(PIXEL))
    text = r"$\newcommand{\half}{\frac12}$ $\half$ ![pasted](attachment:p.png) ![file](a%20b.png)"
    cells = {
        "good": nbformat.v4.new_markdown_cell(text, attachments={"p.png": {"image/png": PIXEL}}),
        "wrong": nbformat.v4.new_markdown_cell(r"$x^2^3$ and $\half$"),
    }
    for name, cell in cells.items():
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / f"notebooks/{name}.ipynb")
    page = site.build(tmp_path).read_text(encoding="utf-8")
    assert page.count(PIXEL) == 2 and "attachment:" not in page
    first, second = capsys.readouterr().err.splitlines()
    assert "wrong.ipynb: the formula $x^2^3$ is wrong: Double exponent" in first
    assert "wrong.ipynb" in second and "Undefined control sequence" in second


def test_the_images_of_a_notebook_follow_it_into_a_results_folder(tmp_path, build):
    mine, out = tmp_path / "work/my $a_b$ [study].ipynb", tmp_path / "out"
    pixel = base64.b64decode(PIXEL)
    for file in ("work/a b.png", "work/more/c.png", "d.png"):
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_bytes(pixel)
    text = '![a](a%20b.png) <img src="more/c.png"> ![d](../d.png)'
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)]), mine)
    publish.reproduce([str(mine)], out)
    page = build(out).read_text(encoding="utf-8")
    assert page.count(f"image/png;base64,{PIXEL}") == 3 and list(downloads(page)) == [mine.name]

    (tmp_path / "work/a b.png").write_bytes(pixel + b"redrawn")
    publish.reproduce([str(mine)], out)
    assert (out / "notebooks/a b.png").read_bytes() == pixel + b"redrawn"
    assert [path.read_bytes() for path in out.rglob("*-kept*")] == [pixel]


def test_latex_holds_every_row_and_shades_the_spurious(checkout):
    document = latex.build(checkout)
    assert document.read_text().count(r"\input") == 6
    table = document.with_name("table3.tex").read_text()
    assert table.count(r"\\") == 20 and table.count("rowcolor") == 5 and "$-$826.7682977" in table


def test_text_stays_text_in_latex():
    table = pd.DataFrame({"row": [1], "level": [1], r"\input{x}_%": [1.0], "spurious": [False]})
    assert r"\textbackslash{}input\{x\}\_\%" in latex.tabular(table, 2)


def test_a_label_stays_text_in_html_and_csv(tmp_path, build):
    label = '=1+1 <script>alert("x")</script> $\\oops$'
    publish.reproduce(["your_ion"], tmp_path, [f"label={label}", "element=pb", "charges=10,20"])
    assert pd.read_csv(tmp_path / "data/your_ion.csv")["ion"][0] == "'" + label
    page = build(tmp_path).read_text(encoding="utf-8")
    assert "<script>alert" not in page and "&lt;script&gt;" in page


def test_an_edited_cell_is_not_shown_above_its_old_output(tmp_path, capsys):
    (tmp_path / "notebooks").mkdir()
    text = (PROJECT / "notebooks/table2.ipynb").read_text(encoding="utf-8")
    (tmp_path / "notebooks/table2.ipynb").write_text(
        text.replace("Z = 118  #", "Z = 92  #"), "utf-8"
    )
    page = site.build(tmp_path).read_text(encoding="utf-8")
    assert "1829.63" in text and "1829.63" not in page and "was edited" in page
    assert "table2.ipynb was edited" in capsys.readouterr().err
