"""Patients whose outcome depends on stratification factors and a covariate, for the cells of the planned models."""

import math
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, Literal

import numpy as np
from scipy import optimize, special

from ni_core.arrays import Floats, Integers
from ni_core.options import Better, ScaleName

Columns = dict[str, Any]
Misfit = Literal["", "non-linear", "interaction", "unequal SDs", "skewed", "many zeros", "no events in a stratum"]
ACCRUAL, FOLLOW_UP = 1.0, 0.5  # for times to an event
DISPERSION = 0.8
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(61)


@dataclass(frozen=True)
class Scenario:
    """A trial whose true effect is marginal, except for a hazard ratio and a stratified odds ratio.

    Only the first covariate is prognostic. It is standard normal, and `strength` is its coefficient on the model's
    link scale. The stratification factors together have half its SD, or all of it in a plan without covariates.
    """

    outcome: Literal["binary", "means", "logs", "counts", "times"]
    margin: float
    scale: ScaleName = "ratio"
    size: int = 300  # in both arms together
    control: float = 0.3  # the risk, the mean count, or the hazard at the mean of the linear predictor
    ratio: tuple[int, int] = (1, 1)  # of experimental to control
    levels: tuple[int, ...] = (2, 3)  # of each stratification factor
    covariates: int = 1
    blocks: bool = True  # permuted blocks within the strata, or else simple randomisation
    misfit: Misfit = ""
    strength: float = 0.8
    better: Better = "lower"

    def __str__(self) -> str:
        changed = (field.name for field in fields(self)[1:] if getattr(self, field.name) != field.default)
        return ", ".join([self.outcome, *(f"{name} {getattr(self, name)}" for name in changed)])

    @property
    def stratum_count(self) -> int:
        return math.prod(self.levels)

    def factor_levels(self, strata: Integers) -> tuple[Integers, ...]:
        return np.unravel_index(strata, self.levels) if self.levels else ()

    def predictor(self, strata: Integers, covariate: Floats, treated: bool) -> Floats:
        """The linear predictor, apart from the arm's own intercept."""
        of_strata = np.zeros(np.shape(strata))
        for level, count in zip(self.factor_levels(strata), self.levels, strict=True):
            of_strata += (level - (count - 1) / 2) / math.sqrt((count**2 - 1) / 12 * len(self.levels))
        if self.misfit == "non-linear":
            covariate = 0.7 * covariate + 1.2 * (np.abs(covariate) - math.sqrt(2 / math.pi))
        predictor = self.strength * (of_strata / 2 + covariate if self.covariates else of_strata)
        if self.misfit == "interaction" and treated:
            return predictor / 2
        if self.misfit == "no events in a stratum":
            return predictor - 40 * (self.factor_levels(strata)[-1] == 0)
        return predictor


@cache
def _intercepts(scenario: Scenario, effect: float) -> tuple[float, float]:
    """Each arm's, experimental first, so that the effect on the link scale is this one.

    The marginal means are sums over the strata and Gauss–Hermite integrals over the covariate.
    """
    strata, covariate = np.meshgrid(np.arange(scenario.stratum_count), _NODES)
    weights = _WEIGHTS[:, None] / _WEIGHTS.sum() / scenario.stratum_count
    control = scenario.control

    def giving(mean: float, treated: bool) -> float:
        predictor = scenario.predictor(strata, covariate, treated)
        inverse_link = special.expit if scenario.outcome == "binary" else np.exp
        return optimize.brentq(lambda level: (weights * inverse_link(level + predictor)).sum() - mean, -20, 20)

    if scenario.outcome in ("means", "logs"):  # the predictor has a mean of zero in both arms
        return effect, 0.0
    if scenario.outcome == "times":
        return math.log(control) + effect, math.log(control)
    if scenario.scale == "odds-ratio" and not scenario.covariates:
        return giving(control, False) + effect, giving(control, False)
    experimental = {
        "difference": control + effect,
        "ratio": control * math.exp(effect),
        "odds-ratio": special.expit(special.logit(min(control, 1)) + effect),
    }
    return giving(experimental[scenario.scale], True), giving(control, False)


def _randomised(scenario: Scenario, strata: Integers, random: np.random.Generator) -> Any:
    """Whether each patient, in order of entry, is in the experimental arm. A block holds the ratio twice."""
    experimental, control = scenario.ratio
    if not scenario.blocks:
        return random.random(len(strata)) < experimental / (experimental + control)
    block, sizes = np.repeat([True, False], [2 * experimental, 2 * control]), np.bincount(strata)
    lists = random.permuted(np.tile(block, (len(sizes), sizes.max() // len(block) + 1, 1)), axis=2)
    place = np.empty(len(strata), dtype=np.int64)
    place[np.argsort(strata, kind="stable")] = np.arange(len(strata)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return lists.reshape(len(sizes), -1)[strata, place]


def _outcomes(scenario: Scenario, predictor: Floats, treated: Any, random: np.random.Generator) -> Columns:
    count = len(predictor)
    if scenario.outcome == "binary":
        return {"outcome": 1.0 * (random.random(count) < special.expit(predictor))}
    if scenario.outcome == "times":  # before any censoring
        return {"time": random.exponential(np.exp(-predictor)), "outcome": np.ones(count)}
    if scenario.outcome == "counts":
        exposure, frailty = random.uniform(0.5, 1.5, count), random.gamma(1 / DISPERSION, DISPERSION, count)
        if scenario.misfit == "many zeros":  # and more of them in the experimental arm
            prone = np.where(treated, 0.4, 0.7)
            frailty = (random.random(count) < prone) / prone
        return {"outcome": 1.0 * random.poisson(exposure * frailty * np.exp(predictor)), "exposure": exposure}
    errors = random.exponential(size=count) - 1 if scenario.misfit == "skewed" else random.normal(size=count)
    values = predictor + errors * np.where(treated & (scenario.misfit == "unequal SDs"), 3, 1)
    return {"outcome": np.exp(values) if scenario.outcome == "logs" else values}


def patients(scenario: Scenario, effect: float, random: np.random.Generator) -> Columns:
    """One trial, in order of entry. `effect` is on the link scale."""
    strata = random.integers(scenario.stratum_count, size=scenario.size)
    covariates = random.normal(size=(scenario.size, max(scenario.covariates, 1)))
    treated = _randomised(scenario, strata, random)
    by_arm = [
        intercept + scenario.predictor(strata, covariates[:, 0], is_treated)
        for intercept, is_treated in zip(_intercepts(scenario, effect), (True, False), strict=True)
    ]
    baseline = {"treated": treated, "strata": strata, "covariates": covariates[:, : scenario.covariates]}
    return baseline | _outcomes(scenario, np.where(treated, *by_arm), treated, random)


def seen_at(columns: Columns, share: float) -> Columns:
    """The data once this share of the patients, or of the events, is known."""
    count = len(columns["outcome"])
    if "time" not in columns:
        return {name: values[: round(share * count)] for name, values in columns.items()}
    entry = ACCRUAL * np.arange(count) / count
    date, ends = ACCRUAL + FOLLOW_UP, entry + columns["time"]
    if share < 1:
        date = np.quantile(ends[ends <= date], share)
    censored = columns | {"time": np.minimum(ends, date) - entry, "outcome": 1.0 * (ends <= date)}
    return {name: values[entry < date] for name, values in censored.items()}
