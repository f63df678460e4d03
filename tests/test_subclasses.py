"""A user's subclass of an input or a result is treated as the class that it extends."""

from dataclasses import dataclass, fields, replace
from functools import cache

import pytest

import ni_core as ni
from ni_core.inputs import Record
from tests.results import COUNTS, HIGHER, LOOKS, PLAIN, SO_FAR


@cache
def subclass_of(base):
    return type(f"Our{base.__name__}", (base,), {"__module__": __name__})


def subclassed(value):
    """The same value, with every record in it an instance of a subclass."""
    if isinstance(value, tuple):
        return tuple(map(subclassed, value))
    if not isinstance(value, Record):
        return value
    return subclass_of(type(value))(**{field.name: subclassed(getattr(value, field.name)) for field in fields(value)})


@pytest.mark.parametrize("name", ni.EXAMPLES)
def test_a_study_made_of_subclasses_reads_and_saves_as_the_original(name):
    study = ni.EXAMPLES[name]
    ours = subclassed(study)
    assert ni.report.describe(ours.design) == ni.report.describe(study.design)
    assert ni.report.describe(ours) == ni.report.describe(study)
    assert ni.report.protocol_text(ours) == ni.report.protocol_text(study)
    assert ni.Study.from_json(ours.to_json()) == study


def test_a_subclass_may_add_a_field_and_change_a_default():
    @dataclass(frozen=True)
    class Analysis(ni.Design):  # named as a result is
        power: float = 0.8
        sponsor: str = ""

    design, plain = Analysis(PLAIN.endpoint, HIGHER, sponsor="Us"), ni.Design(PLAIN.endpoint, HIGHER, 0.8)
    assert ni.report.describe(design) == ni.report.describe(plain)
    assert ni.report.plot(design) == ni.report.plot(plain)
    assert ni.Study.from_json(ni.Study(design).to_json()).design == plain
    with pytest.raises(ni.InputError, match="Power"):
        replace(design, power=80)


def test_a_subclass_and_its_base_can_be_used_together():
    ours = subclassed(PLAIN)
    assert ni.power(ours, 100, 100, truth=PLAIN.endpoint) == ni.power(PLAIN, 100, 100)
    assert ni.compare({"Ours": ours, "Plain": PLAIN}).to_frame()["enrolled"].tolist() == [300, 300]
    beliefs = ni.Uncertainty(control=(0.8, 0.9))
    assert beliefs.carried_over(PLAIN, ours) == beliefs
    looks = replace(LOOKS, endpoint=subclassed(LOOKS.endpoint))
    assert ni.Study(looks, monitoring=ni.monitor(LOOKS, SO_FAR)).analysis().shown
    trials = [ni.Labelled("One", COUNTS), ni.Labelled("Two", subclassed(COUNTS))]
    assert ni.Study(PLAIN, evidence=ni.Evidence(trials)).evidence


def test_a_subclass_of_a_result_prints_as_its_base_unless_it_says_otherwise():
    class Terse(ni.SampleSize):
        def __repr__(self):
            return str(self.total)

    size = ni.sample_size(PLAIN)
    values = {field.name: getattr(size, field.name) for field in fields(size)}
    ours = subclass_of(ni.SampleSize)(**values)
    assert repr(ours) == repr(size)
    assert ours.to_frame().equals(size.to_frame())
    assert repr(Terse(**values)) == "240"


def test_an_input_with_nothing_to_report_is_refused_under_its_own_name():
    with pytest.raises(ni.InputError, match="nothing to report of this OurCounts"):
        ni.report.describe(subclassed(COUNTS))
