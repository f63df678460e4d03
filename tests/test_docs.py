import doctest
import re

import nbclient
import nbformat
import pytest

import ni_core as ni
from tools import bibliography
from tools.reference.tables import rows
from tools.validate import CHECKS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["README.md", "docs/api.md"])
def test_the_examples_run(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile(str(ROOT / name), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


def test_every_public_name_is_documented():
    names = [f"ni.{name}" for name in ni.__all__] + [f"ni.report.{name}" for name in ni.report.__all__]
    assert [name for name in names if not re.search(rf"{name}\b", read("docs/api.md"))] == []


def test_every_link_leads_to_a_file():
    links = [page.parent / target for page in PAGES for target in re.findall(r"\]\(([^)#]+)", read(page))]
    assert len(links) > 15
    assert [link for link in links if not link.exists()] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", read(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_to_a_section_leads_to_a_heading():
    links = [
        (page.parent / target if target else page, anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", read(page))
    ]
    assert len(links) > 15
    assert [(page.name, anchor) for page, anchor in links if anchor not in anchors(page)] == []


def test_the_index_of_the_methods_lists_every_page():
    pages = (ROOT / "docs/methods").glob("*.md")
    assert [page.name for page in pages if f"](methods/{page.name})" not in read("docs/methods.md")] == []


def test_the_reference_list_is_current():
    assert read(bibliography.LIST_PATH) == bibliography.reference_list(), "Run python -m tools.bibliography."


def test_every_source_that_the_methods_cite_is_listed():
    cited, unknown = bibliography.citations(bibliography.methods_text())
    assert unknown == []
    assert len(cited) > 40
    assert [source.citation for source in cited if source.entry not in read(bibliography.LIST_PATH)] == []


def test_a_citation_is_read_in_either_form_and_an_unknown_one_is_noticed():
    cited, unknown = bibliography.citations("See Chan and\nZhang (1999) and others (Cox 1972; Cox 1975).")
    assert {source.citation for source in cited} == {"Chan and Zhang 1999", "Cox 1972"}
    assert [passage[-8:] for passage in unknown] == ["Cox 1975"]


def test_the_validation_page_lists_every_check():
    assert all(f"| {c.what} | {c.source} | {len(rows(c.file))} |" in read("docs/validation.md") for c in CHECKS)


def test_the_notebook_runs_in_jupyter_and_shows_its_answers(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "docs/margin-to-protocol.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=120)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output["data"] for output in outputs if "data" in output]
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) == 3
    pages = "".join(each.get("text/html", "") for each in shown)
    assert "<b>You need 720 evaluable patients" in pages
    assert "<b>Non-inferior: the 5-day course" in pages
    assert [output["text"] for output in outputs if output.get("name") == "stderr"] == []
    assert sorted(path.name for path in tmp_path.iterdir()) == ["margins.pdf", "protocol.docx", "study.json"]
