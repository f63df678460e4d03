"""The ways to state a time-to-event margin, and the margins that no treatment could reach."""

from ni_core.errors import InputError
from ni_core.hypothesis import Hypothesis
from ni_core.interfaces.endpoint import MarginForm
from ni_core.outcomes.time_to_event.assumptions import ExponentialSurvival
from ni_core.outcomes.time_to_event.summaries import SUMMARY


def margin_forms(endpoint: ExponentialSurvival) -> list[MarginForm]:
    """Four ways to state one margin, each with its conversion from and to the experimental median that is tolerated.

    Times are exponential, so the hazard ratio is control's median over the experimental median.
    """

    def at_landmark(label: str, summary: str) -> MarginForm:
        return MarginForm(
            f"{label} {endpoint.landmark_time:.4g} {{unit}}",
            summary == "risk",
            lambda median: abs(endpoint.gap(summary, endpoint.median / median)),
            lambda gap, direction: endpoint.median / endpoint.ratio_for(summary, -direction * gap),
        )

    median = endpoint.median
    return [
        MarginForm("Hazard ratio", False, lambda value: median / value, lambda ratio, _: median / ratio),
        at_landmark("Gap in risk by", "risk"),
        at_landmark("Gap in mean time to", "restricted-mean"),
        MarginForm(
            "Gap in median ({unit})",
            False,
            lambda value: abs(value - median),
            lambda gap, direction: median + direction * gap,
        ),
    ]


def check_hypothesis(endpoint: ExponentialSurvival, hypothesis: Hypothesis) -> None:
    """Refuses a margin on the wrong scale for the summary, or a difference that no hazard ratio could give."""
    if hypothesis.scale not in endpoint.effects:
        raise InputError(
            "scale",
            f"A margin on the {hypothesis.scale} scale does not fit the summary “{SUMMARY.options[endpoint.summary]}”. "
            "A hazard ratio is a ratio; a risk or a restricted mean is a difference.",
        )
    for null in hypothesis.nulls:
        attainable = 1e-6 < endpoint.hazard_ratio_at(null.boundary, hypothesis.metric) < 1e6
        if not attainable and not hypothesis.metric.is_ratio:
            raise InputError(
                "margin",
                f"No treatment can differ from control by {endpoint.show_effect(null.boundary, hypothesis.metric)} at "
                "this landmark. Narrow the margin, or check its unit and whether the event is good or bad.",
            )
