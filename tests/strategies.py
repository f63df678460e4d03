"""Random valid inputs for the property tests."""

from hypothesis import assume
from hypothesis import strategies as st

import ni_core as ni
from ni_core.registry import offered

AIMS = ("non-inferiority", "superiority", "equivalence")
SCALES = ("difference", "ratio", "odds-ratio")


def hypothesis_of(width, better, scale, aim, alpha=0.025):
    return (
        ni.Hypothesis(0.1 if scale == "difference" else 2, better, scale, "equivalence", alpha)
        .with_aim(aim)
        .with_width(width)
    )


@st.composite
def binary_hypotheses(draw, scales=SCALES, aims=AIMS):
    scale, aim = draw(st.sampled_from(scales)), draw(st.sampled_from(aims))
    width = draw(st.floats(0.03, 0.3)) * (1 if scale == "difference" else 3)
    if aim == "superiority":
        width *= draw(st.sampled_from([0, 0.3]))
    return hypothesis_of(
        width, draw(st.sampled_from(["higher", "lower"])), scale, aim, draw(st.sampled_from([0.005, 0.025, 0.05]))
    )


@st.composite
def binary_designs(draw, methods=("score", "miettinen-nurminen", "wald", "high-fraction", "newcombe"), **options):
    hypothesis = draw(binary_hypotheses(**options))
    available = [name for name in offered(ni.Binary.methods, hypothesis.scale) if name in methods]
    assume(available)
    gain = hypothesis.width + 0.15 if hypothesis.aim == "superiority" else hypothesis.width * draw(st.floats(-0.4, 0.4))
    control = draw(st.floats(0.04, 0.96))
    try:
        endpoint = ni.Binary(control, control).with_effect(
            hypothesis.metric.unlink(hypothesis.side * gain), hypothesis.metric
        )
        endpoint.check_hypothesis(hypothesis)
        return ni.Design(
            endpoint, hypothesis, draw(st.floats(0.3, 0.97)), draw(st.sampled_from(available)), draw(st.floats(0.25, 4))
        )
    except ni.InputError:
        assume(False)


@st.composite
def counts(draw, largest=150):
    cells = []
    for _ in range(2):
        size = draw(st.integers(1, largest))
        cells += [draw(st.sampled_from([0, size]) | st.integers(0, size) | st.integers(size // 3, size // 2)), size]
    return ni.Counts(*cells)
