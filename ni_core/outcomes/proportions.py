"""Checks that every outcome measured in proportions shares."""

from ni_core.errors import InputError
from ni_core.hypothesis import Hypothesis
from ni_core.interfaces.data import TrialData, check_rate_margin
from ni_core.outcomes.clustered import ClusterMeans
from ni_core.outcomes.reported import Reported


def check_rates(data: TrialData) -> None:
    """Refuses results that no proportions could give: a rate outside 0 to 1, or a difference beyond ±1."""
    if isinstance(data, ClusterMeans) and not 0 <= min(data.values) <= max(data.values) <= 1:
        raise InputError("mean_control", "The clusters' mean rates must lie between 0 and 100%. Correct them.")
    if not (isinstance(data, Reported) and data.scale == "difference"):
        return
    for name, label in (("upper", "upper limit"), ("lower", "lower limit"), ("estimate", "estimate")):
        if abs(value := getattr(data, name) or 0) > 1:
            raise InputError(
                name,
                f"The {label} is {value * 100:,.6g} percentage points, but two rates cannot differ by more than "
                "100. Correct it.",
                "The engine takes proportions: did you mean a hundredth of it?",
            )


def check_boundaries(control: float, hypothesis: Hypothesis) -> None:
    """Refuses a margin that, at this control rate, puts the experimental rate under the null outside 0 to 1."""
    check_rate_margin(hypothesis)
    for null in hypothesis.nulls:
        rate = float(hypothesis.metric.apply(control, null.boundary))
        if not -1e-12 <= rate <= 1 + 1e-12:
            raise InputError(
                "margin",
                f"With a control rate of {control * 100:.6g}%, this margin puts the boundary at "
                f"{rate * 100:.4g}%, outside 0–100%. Narrow the margin, change the scale, or check "
                "whether the outcome is good or bad.",
            )
