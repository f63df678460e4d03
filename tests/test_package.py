"""The package among others: its metadata, its citation, and a neighbour with the name of the app's folder."""

import os
import re
import sys
import tomllib

import pytest

import ni_core as ni
from ni_core.cli import app_path
from tools.server import running_app, visit
from tools.validate import ROOT

COMMANDS = {
    "streamlit run": (sys.executable, "-m", "streamlit", "run", str(app_path())),
    "ni-designer": (sys.executable, "-c", "from ni_core.cli import main; main()"),
}


def test_the_citation_agrees_with_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {ni.__version__}\n" in citation
    assert f"\nlicense: {project['license']}\n" in citation
    assert re.findall(r"- name: (.*)", citation) == [author["name"] for author in project["authors"]]
    assert re.findall(r"- (.*)", citation.partition("keywords:")[2]) == project["keywords"]


@pytest.mark.skipif(os.name == "nt", reason="the command's child process would outlive the test")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_deep_link_opens_beside_an_installed_package_named_pages(command, tmp_path):
    (tmp_path / "installed/pages").mkdir(parents=True)
    (tmp_path / "installed/pages/__init__.py").touch()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "installed"), str(ROOT)])}
    with running_app(COMMANDS[command], cwd=tmp_path, env=environment) as server:
        for page, says in (("sample_size", "You need 240"), ("start", "NI Designer")):
            with visit(server, page, ni.EXAMPLES["h-pylori"]) as visitor:
                assert says in visitor.text
