"""The phrases that the outcomes' adjusted analyses share."""

from typing import NamedTuple

from ni_core.design.analysis_plan import BASELINE, INTENTION_TO_TREAT, PRIMARY, AnalysisPlan, PlannedModel
from ni_core.report import numbers
from ni_core.report.wording.structures import Cite


class ModelWords(NamedTuple):
    """`estimation` follows "will be estimated", and `interval` follows "The confidence interval will".

    `fallback` is a sentence, or empty where the model can always be fitted.
    """

    estimation: str
    interval: str
    fallback: str = ""


def covariate_names(model: PlannedModel) -> list[str]:
    return ["the baseline value" if name.casefold() == BASELINE else name for name in model.covariates]


def terms(model: PlannedModel, with_factors: bool = True) -> str:
    """Such as "treatment, the stratification factors (region and severity) and age"."""
    factors = []
    if model.strata and with_factors:
        factors = [f"the stratification factor{'s' * (len(model.strata) > 1)} ({numbers.listing(model.strata)})"]
    return numbers.listing(["treatment", *factors, *covariate_names(model)])


def crossed_factors(model: PlannedModel) -> str:
    names = numbers.listing(model.strata)
    return f"each combination of {names}" if len(model.strata) > 1 else names


def robust_t_interval(cite: Cite) -> str:
    return (
        "use a heteroscedasticity-consistent (HC2) standard error and the t distribution, with Bell–McCaffrey degrees "
        f"of freedom that allow each group its own variance{cite(['mackinnon', 'bell'])}"
    )


def plan_badges(plan: AnalysisPlan) -> list[str]:
    named = {
        "Stratified by ": numbers.listing(plan.strata) if plan.strata else "",
        "Adjusted for ": numbers.listing(plan.covariates) if plan.covariates else "",
        "Analysed by ": plan.external,
        "Primary: ": PRIMARY.options[plan.primary].lower() if plan.primary != INTENTION_TO_TREAT else "",
    }
    return [opening + names for opening, names in named.items() if names]
