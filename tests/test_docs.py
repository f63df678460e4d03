import doctest
import re

import nbclient
import nbformat
import pytest

import ni_core as ni
from tools.reference.tables import rows
from tools.validate import CHECKS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
