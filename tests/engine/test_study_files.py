import base64
import json
import random
import zlib
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ni_core as ni
from tests.studies import full_study

FIXTURES = Path(__file__).parents[1] / "fixtures"
GOOD = full_study().to_json()


@pytest.mark.parametrize("study", [*ni.EXAMPLES.values(), full_study()], ids=lambda study: study.title)
def test_a_study_round_trips_through_json_and_a_link(study):
    assert ni.Study.from_json(study.to_json()) == study
    assert ni.Study.from_link_code(study.to_link_code()) == study


def holds(document, saved):
    """Whether everything that was saved is still there; later versions may add fields."""
    if isinstance(saved, dict):
        return all(holds(document[key], value) for key, value in saved.items())
    return (
        all(holds(*pair) for pair in zip(document, saved, strict=True))
        if isinstance(saved, list)
        else document == saved
    )


@pytest.mark.parametrize("name", ["full", "warfarin", "bioequivalence", "mouth-rinse-three-arms"])
def test_version_1_files_open_whole(name):
    saved = (FIXTURES / f"v1-{name}.json").read_bytes()
    assert holds(json.loads(ni.Study.from_json(saved).to_json())["study"], json.loads(saved)["study"])


def test_the_version_1_link_opens_whole():
    study = ni.Study.from_link_code((FIXTURES / "v1-full.link").read_text().strip())
    assert study == ni.Study.from_json((FIXTURES / "v1-full.json").read_bytes())


def test_a_version_1_study_keeps_the_methods_that_it_was_made_with():
    released = FIXTURES.parent / "released" / "0.1.0"
    rates, counts, means = (
        ni.Study.from_json((released / name / "study.json").read_bytes())
        for name in ("event-rates", "pooled-counts", "three-arm-means")
    )
    assert (rates.analysis().method.name, counts.evidence.method, means.three_arm.design.method) == (
        "wald",
        "fixed",
        "koch",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_file_saved_again_by_an_editor_opens(encoding):
    assert ni.Study.from_json(GOOD.replace("\n", "\r\n").encode(encoding)) == full_study()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GOOD[:-40], "not valid JSON"),
        (b"PK\x03\x04\xff", "not UTF-8 text"),
        ("[" * 100_000, "not valid JSON"),
        ('{"name": "other"}', "not an NI Designer study"),
        (GOOD + " " * 1_000_000, "too large"),
        (GOOD.replace('"version": 4', '"version": 5'), "newer"),
        (GOOD.replace('"power": 0.8', '"power": NaN'), "study.design: Power is nan"),
        (GOOD.replace('"kind": "binary"', '"kind": "ordinal"'), "study.design.endpoint: its kind"),
        (GOOD.replace('"placebo": 0.54,\n    "hoped', '"plaecbo": 0.54,\n    "hoped'), "'plaecbo' is unknown"),
        (GOOD.replace('"margin": 0.8,', ""), "'margin' is missing"),
    ],
    ids=range(10),
)
def test_a_bad_file_names_its_cause(text, cause):
    with pytest.raises(ni.InputError, match=cause):
        ni.Study.from_json(text)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (full_study().to_link_code()[:-5], "cut short"),
        ("", "cut short"),
        ("é!", "damaged"),
        ("A" * 5000, "too long"),
        (base64.urlsafe_b64encode(zlib.compress(b" " * 2_000_000)).decode(), "too large"),
    ],
    ids=range(5),
)
def test_a_bad_link_names_its_cause(code, cause):
    with pytest.raises(ni.InputError, match=cause):
        ni.Study.from_link_code(code)


def test_a_study_too_large_for_a_link_offers_the_file():
    chance = random.Random(0)
    study = replace(full_study(), notes="".join(chr(chance.randrange(0x4E00, 0x9FFF)) for _ in range(2000)))
    with pytest.raises(ni.InputError, match="Save it as a file"):
        study.to_link_code()


@settings(max_examples=400)
@given(
    st.randoms(use_true_random=False),
    st.sampled_from([None, True, -1, 0, 1e300, 10**400, "x", [], [[]], {}, {"kind": []}]),
)
def test_damage_anywhere_is_refused_or_harmless(chance, junk):
    document = node = json.loads(GOOD)
    key = "study"
    while isinstance(node[key], dict | list) and node[key] and chance.random() < 0.85:
        node = node[key]
        key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
    node[key] = junk
    try:
        study = ni.Study.from_json(json.dumps(document))
    except ni.InputError:
        return
    assert ni.Study.from_json(study.to_json()) == study
