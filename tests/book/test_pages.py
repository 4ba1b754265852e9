"""The pages have one order and one name, and their links work in JupyterLab as in the book."""

import re

import pytest
import yaml

from diracfem.store.notebook import Notebook
from diracfem.store.project import PROJECT, project_notebooks

NOTEBOOKS = {name: PROJECT / f"notebooks/{name}.ipynb" for name in project_notebooks()}
MANUAL = [PROJECT / "README.md", PROJECT / "data/README.md", *sorted(PROJECT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize(
    "page", [*NOTEBOOKS.values(), *MANUAL], ids=lambda page: str(page.relative_to(PROJECT))
)


def prose(page):
    if page.suffix == ".md":
        return page.read_text(encoding="utf-8")
    return "\n".join(c["source"] for c in Notebook(page).cells if c["cell_type"] == "markdown")


def headings(page, marks="#+"):
    return re.findall(rf"(?m)^{marks} (.*)", prose(page))


def anchor(heading):
    """JupyterLab's, which keeps capitals and punctuation."""
    return heading.replace("`", "").replace(" ", "-")


def link(name):
    """By the page's title, which is its name in the sidebar."""
    return f"[{headings(NOTEBOOKS[name])[0]}]({name}.ipynb)"


def test_the_index_lists_the_notebooks_in_the_books_order_and_by_their_titles():
    entries = re.findall(r"(?m)^[-|] (\[.*?\]\(.*?\))", prose(NOTEBOOKS["index"]))
    assert entries == [link(name) for name in project_notebooks()[1:]]


@pytest.mark.parametrize("name", project_notebooks())
def test_a_notebook_ends_with_links_to_its_neighbours(name):
    position = project_notebooks().index(name)
    expected = [f"Previous: {link(other)}" for other in project_notebooks()[1:position][-1:]]
    expected += ["[Index](index.ipynb)"] * (name != "index")
    expected += [f"Next: {link(other)}" for other in project_notebooks()[position + 1 :][:1]]
    assert prose(NOTEBOOKS[name]).strip().splitlines()[-1] == " · ".join(expected)


@pytest.mark.parametrize("name", project_notebooks()[1:])
def test_a_long_page_links_to_its_sections_and_shows_its_parameters(name):
    page = NOTEBOOKS[name]
    if len(sections := headings(page, "##")) >= 4:
        opening = prose(page).partition("\n## ")[0]
        assert [section for section in sections if f"(#{anchor(section)})" not in opening] == []
        code = [cell for cell in Notebook(page).cells if cell["cell_type"] == "code"]
        assert "hide-input" not in code[0]["metadata"]["tags"]


@every_page
def test_a_link_to_a_heading_is_spelt_as_jupyterlab_needs(page):
    for file, target in re.findall(r"\]\((?!http)([^)#\s]*)#([^)]+)\)", prose(page)):
        assert target in map(anchor, headings(page.parent / file if file else page))
        assert target.isascii()  # JupyterLab seeks any other in its percent-encoded form


@every_page
def test_no_line_can_break_between_a_number_and_its_percent_sign(page):
    assert re.findall(r"\S*\d[ \n]%", prose(page)) == []


def fenced(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", prose(page))


@pytest.mark.parametrize("language", ["python", "text"])
def test_the_front_page_has_the_readmes_example(language):
    assert fenced(NOTEBOOKS["index"], language) == fenced(PROJECT / "README.md", language) != []


def test_the_bibtex_is_in_step_with_the_citation_file():
    software = yaml.safe_load((PROJECT / "CITATION.cff").read_text(encoding="utf-8"))
    (paper,), (bibtex,) = software["references"], fenced(NOTEBOOKS["index"], "bibtex")
    entries = [
        {key: " ".join(re.sub("[{}]", "", text).split()) for key, text in fields}
        for entry in bibtex.split("@")[1:]
        for fields in [re.findall(r"(?s)(\w+) += (\{.*?\}),\n", entry)]
    ]
    assert entries == [
        {
            "author": "{family-names}, {given-names}".format(**paper["authors"][0]),
            "title": paper["title"],
            "journal": paper["journal"],
            "year": str(paper["year"]),
            "note": paper["notes"],
        },
        {
            "author": software["authors"][0]["name"],
            "title": software["title"],
            "note": f"Version {software['version']}",
        },
    ]
    assert paper["title"] in prose(NOTEBOOKS["index"]).partition("\n## ")[0]
