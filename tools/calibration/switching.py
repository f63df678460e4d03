"""Patients in principal strata, of whom the sicker are likelier to take one treatment whatever they are allocated."""

import math
from dataclasses import dataclass, fields
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from ni_core.arrays import Floats

_PROGNOSIS = 0.6  # the correlation of severity with a continuous outcome
_LOG_ODDS = 1.0  # of a binary outcome, for each SD of severity
_MEASURED = 0.7  # the correlation of severity with the first covariate
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(61)


@dataclass(frozen=True)
class Scenario:
    """A trial in which a higher outcome is worse. Each patient has a standard normal severity.

    Whether a patient is a complier depends on an inclination, whose correlation with severity is `selection`. The most
    inclined always take control, or else always take the experimental treatment. With `opposed`, it is the least
    inclined who always take the experimental treatment, so that the two kinds of switcher differ in prognosis too.
    """

    outcome: Literal["binary", "continuous"]
    margin: float
    non_adherence: tuple[float, float]  # the shares who always take control, and the experimental treatment
    sizes: tuple[int, int] | None = None  # experimental first; by default those of `sample_size`
    control: float = 0.22  # the risk if everyone took control
    spread: float = 1.0  # the SD on the experimental treatment, where that on control is 1
    covariates: int = 0  # only the first is prognostic
    selection: float = 0.7
    opposed: bool = False

    def __str__(self) -> str:
        changed = (field.name for field in fields(self)[1:] if getattr(self, field.name) != field.default)
        return ", ".join([self.outcome, *(f"{name} {getattr(self, name)}" for name in changed)])

    @property
    def complier_ranks(self) -> tuple[float, float]:
        """The quantiles of inclination between which the compliers lie."""
        lowest = self.non_adherence[1] if self.opposed else 0.0
        return lowest, lowest + 1 - sum(self.non_adherence)


class Patients(NamedTuple):
    """A row for each, with the experimental arm's first. `treated` and `taken` are 1 for the experimental treatment."""

    treated: Floats
    taken: Floats
    outcome: Floats
    covariates: Floats


@cache
def _severity(scenario: Scenario) -> tuple[float, float, float]:
    """The intercept of the risk on control, and the compliers' mean risk on control and mean severity.

    Each is a Gauss–Hermite integral over severity, given which the inclination is normal.
    """
    weights, selection = _WEIGHTS / _WEIGHTS.sum(), scenario.selection
    intercept = optimize.brentq(lambda at: weights @ special.expit(at + _LOG_ODDS * _NODES) - scenario.control, -20, 20)
    below, within = (
        special.ndtr((special.ndtri(rank) - selection * _NODES) / math.sqrt(1 - selection**2))
        for rank in scenario.complier_ranks
    )
    compliers = weights * (within - below) / (weights @ (within - below))
    return intercept, compliers @ special.expit(intercept + _LOG_ODDS * _NODES), compliers @ _NODES


def _outcomes(
    scenario: Scenario, effect: float, severity: Floats, taken: Floats, random: np.random.Generator
) -> Floats:
    """The effect differs with severity, for a risk or with unequal SDs. Its mean among the compliers is `effect`."""
    intercept, complier_risk, complier_severity = _severity(scenario)
    if scenario.outcome == "binary":
        risk = special.expit(intercept + _LOG_ODDS * severity)
        return 1.0 * (random.random(len(risk)) < risk + taken * effect * (1 - risk) / (1 - complier_risk))
    noise = math.sqrt(1 - _PROGNOSIS**2) * random.normal(size=len(severity))
    on_control = _PROGNOSIS * (severity - complier_severity) + noise
    return np.where(taken, effect + scenario.spread * on_control, on_control)


def patients(scenario: Scenario, sizes: tuple[int, int], effect: float, random: np.random.Generator) -> Patients:
    treated, count = np.repeat([1.0, 0.0], sizes), sum(sizes)
    severity, unrelated = random.normal(size=(2, count))
    rank = special.ndtr(scenario.selection * severity + math.sqrt(1 - scenario.selection**2) * unrelated)
    (lowest, highest), (never, always) = scenario.complier_ranks, scenario.non_adherence
    fixed_choice = rank < lowest if scenario.opposed else random.random(count) * (never + always) < always
    taken = np.where((lowest <= rank) & (rank <= highest), treated, fixed_choice)
    covariates = random.normal(size=(count, scenario.covariates))
    covariates[:, :1] = _MEASURED * severity[:, None] + math.sqrt(1 - _MEASURED**2) * covariates[:, :1]
    return Patients(treated, taken, _outcomes(scenario, effect, severity, taken, random), covariates)
