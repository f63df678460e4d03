"""What mypy says of code that uses the package."""

import doctest
import inspect
import subprocess
import sys
from dataclasses import fields
from typing import Literal, get_args, get_origin

import nbformat
import pytest

import ni_core as ni
from ni_core import options
from ni_core.analysis.pooling import POOLING
from ni_core.design.several import SeveralArms
from ni_core.exploration.hilton import APPROACH
from ni_core.inputs import Choice, Record, declared_inputs
from ni_core.report.documents.draft import PAPER
from ni_core.tables.patients.arguments import BLANK, DATE_ORDER, LOGGED
from tests.test_help import PUBLIC
from tools.validate import ROOT

PREAMBLE = 'import ni_core as ni\ndesign = ni.EXAMPLES["h-pylori"].design\n'
# The examples in help are too brief to check for None, and one shows that a `Conclusion` equals its string.
FOR_HELP = "# mypy: no-strict-optional, no-strict-equality"
# Each line of code, with a part of what mypy must say about it.
REMARKS = {
    "ni.sample_sise(design)": 'has no attribute "sample_sise"',
    "ni.report.plott(design)": 'has no attribute "plott"',
    "ni.sample_size(design).totl": 'has no attribute "totl"',
    'ni.Hypothesis(0.1, better="hihger")': 'Argument "better"',
    'ni.Hypothesis(0.8, "higher", scale="ration")': 'Argument "scale"',
    'ni.Hypothesis(0.1, "higher", aim="noninferiority")': 'Argument "aim"',
    'ni.ThreeArmDesign(0.8, 0.8, 0.5, better="hihger")': 'Argument "better"',
    'ni.LogNormal(1, 0.2, layout="cross-over")': 'Argument "layout"',
    'ni.pool([1], [1], method="random")': 'Argument "method"',
    'ni.report.protocol(ni.Study(design), paper="A4")': 'Argument "paper"',
    "ni.power(design, 100)": "No overload variant",
    "ni.report.plot(design, figure=1)": 'Argument "figure"',
    "reveal_type(ni.power(design, 100, 100))": 'float"',
    "reveal_type(ni.power(design, [100, 200], 100))": "numpy.ndarray[",
    "reveal_type(ni.report.plot)": 'Revealed type is "def (result: ',
    "reveal_type(ni.read_patients)": "-> ni_core.tables.patients.patients.Patients",
}


def code_in(text):
    return "".join(example.source for example in doctest.DocTestParser().get_examples(text))


@pytest.fixture(scope="module")
def remarks(tmp_path_factory):
    """Runs mypy once, in strict mode. Gives the lines that it printed about the files with a given start."""
    notebook = nbformat.read(ROOT / "docs/margin-to-protocol.ipynb", as_version=4)
    scripts = {
        "mistakes": PREAMBLE + "\n".join(REMARKS),
        "manual_api": code_in((ROOT / "docs/api.md").read_text(encoding="utf-8")),
        "manual_readme": code_in((ROOT / "README.md").read_text(encoding="utf-8")),
        "manual_notebook": "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code"),
    }
    for number, public in enumerate(PUBLIC.values()):
        scripts[f"help_{number}"] = f"{FOR_HELP}\nimport ni_core as ni\n{code_in(public.__doc__)}"
    folder = tmp_path_factory.mktemp("scripts")
    for name, script in scripts.items():
        (folder / f"{name}.py").write_text(script, encoding="utf-8")
    flags = ["--strict", "--follow-imports=silent", "--config-file=", f"--cache-dir={folder / 'cache'}"]
    command = [sys.executable, "-m", "mypy", *flags, *folder.glob("*.py")]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert f"checked {len(scripts)} source files" in run.stdout, run.stdout + run.stderr
    return lambda start: [line for line in run.stdout.splitlines() if f"{folder / start}" in line]


def test_mypy_notices_mistakes_and_accepts_the_examples(remarks):
    """One test, so that parallel workers do not each run mypy."""
    for number, (code, expected) in enumerate(REMARKS.items(), start=PREAMBLE.count("\n") + 1):
        assert expected in "\n".join(remarks(f"mistakes.py:{number}:")), code
    assert remarks("manual_") == []
    assert remarks("help_") == []


def records(base=Record):
    for record in base.__subclasses__():
        if record.__module__.startswith("ni_core."):
            yield record
            yield from records(record)


def test_every_field_of_the_engines_records_declares_its_input():
    for record in records():
        assert list(declared_inputs(record)) == [field.name for field in fields(record)], record


def test_a_fields_literal_lists_the_choices_that_it_accepts():
    typed = [(record, field) for record in records() for field in fields(record) if get_origin(field.type) is Literal]
    assert len(typed) > 15
    for record, field in typed:
        declared = declared_inputs(record)[field.name]
        assert isinstance(declared, Choice)
        assert set(get_args(field.type)) - {""} == set(declared.options) - {""}, (record, field.name)


@pytest.mark.parametrize(
    ("function", "argument", "choice"),
    [
        (ni.pool, "method", POOLING),
        (ni.hilton_design, "approach", APPROACH),
        (ni.multi_arm_size, "adjustment", declared_inputs(SeveralArms)["adjustment"]),
        (ni.multi_arm_size, "success", declared_inputs(SeveralArms)["success"]),
        (ni.report.protocol, "paper", PAPER),
        (ni.report.archive, "paper", PAPER),
        (ni.read_patients, "blank", BLANK),
        (ni.read_patients, "logged", LOGGED),
        (ni.read_patients, "date_order", DATE_ORDER),
    ],
)
def test_an_arguments_literal_lists_the_choices_that_it_accepts(function, argument, choice):
    annotation = inspect.signature(function).parameters[argument].annotation
    literal = annotation if get_origin(annotation) is Literal else get_args(annotation)[0]  # less its None
    assert set(get_args(literal)) == set(choice.options)


def test_an_option_is_still_a_plain_string_that_is_checked_when_the_code_runs():
    assert [ni.Hypothesis(0.1, better).side for better in get_args(options.Better)] == [1, -1]
    with pytest.raises(ni.InputError, match="Choose one of 'higher', 'lower'"):
        ni.Hypothesis(0.1, "hihger")
