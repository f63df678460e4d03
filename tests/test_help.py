"""`help()` is enough to use each public function and class."""

import doctest
import inspect
import pydoc
import re

import pytest

import ni_core as ni

CALLABLES = {
    name: found for module in (ni, ni.report) for name in module.__all__ if callable(found := getattr(module, name))
}
# Users do not call these. Each is described by the function that returns it.
RESULTS = {name for name, found in CALLABLES.items() if inspect.isclass(found) and issubclass(found, ni.Result)}
PUBLIC = {name: found for name, found in CALLABLES.items() if name not in RESULTS}


def section(found, heading):
    match = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(found), re.MULTILINE | re.DOTALL)
    return match[1] if match else ""


@pytest.mark.parametrize("name", sorted(set(PUBLIC) - {"Conclusion"}))
def test_every_parameter_and_result_is_described(name):
    found = PUBLIC[name]
    headings = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", section(found, "Parameters"), re.MULTILINE)
    assert sorted(", ".join(headings).split(", ")) == sorted(inspect.signature(found).parameters)
    assert inspect.isclass(found) or section(found, "Returns")


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(section(PUBLIC[name], "Examples"), {"ni": ni}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", [name for name, found in CALLABLES.items() if inspect.isclass(found)])
def test_no_signature_in_help_shows_the_forms_metadata(name):
    assert "Annotated" not in pydoc.plain(pydoc.render_doc(CALLABLES[name]))


def test_a_signature_gives_each_arguments_type_and_default():
    assert str(inspect.signature(ni.Binary)) == "(experimental: float, control: float) -> None"
    assert "better: Literal['higher', 'lower'], " in str(inspect.signature(ni.Hypothesis))
    assert "title: str = 'Untitled study', " in str(inspect.signature(ni.Study))
