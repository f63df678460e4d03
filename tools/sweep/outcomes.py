"""Models of patients, which share nothing with the engine's.

Each patient has a latent normal value, and the outcome is the matching quantile of the arm's distribution. Latent
values that are shared make clusters and correlated outcomes, and leave each arm's own distribution exactly as stated.
Effects are on the link scale: a difference, or the log of a ratio.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special, stats

import ni_core as ni
from ni_core.options import Layout
from tools.sweep.cases import Case

Columns = dict[str, Any]
_SKEW = 0.3  # the SD of the logs, which gives a skewness of about 1
_PERIOD_EFFECT = 0.5  # in SDs


@dataclass(frozen=True)
class Outcome(ABC):
    case: Case

    has_unit: ClassVar[bool] = False  # whether a difference changes with the unit
    recodes: ClassVar[bool] = True
    loses_by_itself: ClassVar[bool] = False  # whether its endpoint, and not the design, holds the dropout

    @property
    @abstractmethod
    def sd(self) -> float:
        """A patient's, on the link scale."""

    @abstractmethod
    def endpoint(self, effect: float) -> Any: ...

    @abstractmethod
    def columns(self, latent: Any, effect: float | None, random: np.random.Generator) -> Columns:
        """One arm's patients. Control's effect is None. Two rows of values are the two treatments of each patient."""

    @property
    @abstractmethod
    def reading(self) -> dict[str, Any]:
        """The arguments of `read_patients`, beyond the arm and the outcome."""

    def score(self, latent: Any) -> Any:
        """What a patient adds to the estimate, which rises with the latent value."""
        return latent

    def seen(self, columns: Columns, share: float, size: Any) -> Columns:
        """The file at a look."""
        return rows_of(columns, columns["entered"] <= share + 1e-9)

    @property
    def sign(self) -> int:
        return -1 if self.case.recoded else 1

    def stated(self, effect: float) -> float:
        """As the study writes this effect down."""
        if self.case.scale != "difference":
            return math.exp(self.sign * effect)
        return self.sign * effect * (self.case.unit if self.has_unit else 1)


def rows_of(columns: Columns, chosen: Any) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


@cache
def latent_correlation(outcome: Outcome, wanted: float) -> float:
    """The correlation of two latent values that gives their scores the one wanted."""
    grid = np.linspace(-5.5, 5.5, 441)
    weights = stats.norm.pdf(grid) / stats.norm.pdf(grid).sum()
    scores = outcome.score(grid) - weights @ outcome.score(grid)

    def excess(correlation: float) -> float:
        given = np.exp(-((grid - correlation * grid[:, None]) ** 2) / (2 * (1 - correlation**2)))
        expected = given @ scores / given.sum(axis=1)
        return weights @ (scores * expected) / (weights @ scores**2) - wanted

    return optimize.brentq(excess, 0, 0.999)


class YesOrNo(Outcome):
    @property
    def control(self) -> float:
        return self.case.rate if self.case.better == "lower" else 1 - self.case.rate

    @property
    def sd(self) -> float:
        variance = self.control * (1 - self.control)
        slopes = {"difference": 1, "ratio": 1 / self.control, "odds-ratio": 1 / variance}
        return math.sqrt(variance) * slopes[self.case.scale]

    def rate(self, effect: float) -> float:
        if self.case.scale == "odds-ratio":
            return special.expit(special.logit(self.control) + effect)
        rate = self.control * math.exp(effect) if self.case.scale == "ratio" else self.control + effect
        return min(max(rate, 0), 1)

    def rates(self, effect: float) -> list[float]:
        return [1 - rate if self.case.recoded else rate for rate in (self.rate(effect), self.control)]

    def endpoint(self, effect: float) -> Any:
        return ni.Binary(*self.rates(effect))

    def score(self, latent: Any) -> Any:
        return 1.0 * (special.ndtr(-latent) < self.control)

    def columns(self, latent: Any, effect: float | None, random: np.random.Generator) -> Columns:
        return {"outcome": 1.0 * (special.ndtr(-latent) < self.rate(effect or 0))}

    @property
    def reading(self) -> dict[str, Any]:
        return {"event": 0 if self.case.recoded else 1}


class PairedYesOrNo(YesOrNo):
    discordant = 0.3

    @property
    def sd(self) -> float:
        return 0.6 * math.sqrt(self.discordant)  # less than the true one, so that the margin leaves room for both kinds

    def endpoint(self, effect: float) -> Any:
        experimental, control = self.rates(effect)
        return ni.PairedBinary(experimental, control, self.discordant)

    def score(self, latent: Any, effect: float = 0) -> Any:
        gained = special.ndtr(-latent) < (self.discordant + effect) / 2
        lost = special.ndtr(latent) < (self.discordant - effect) / 2
        return 1.0 * gained - lost

    def columns(self, latent: Any, effect: float | None, random: np.random.Generator) -> Columns:
        change = self.score(latent, effect or 0)
        both = (self.control - (self.discordant - (effect or 0)) / 2) / (1 - self.discordant)
        control = np.where(change == 0, random.random(len(latent)) < both, change < 0)
        return {"outcome": np.array([control + change, control])}

    @property
    def reading(self) -> dict[str, Any]:
        return super().reading | {"paired": True}


class Measurement(Outcome):
    has_unit = True
    mean = 50.0
    own_sd = 10.0

    @property
    def sd(self) -> float:
        left = math.sqrt((1 + self.case.spread**2) / 2 * (1 - self.case.baseline**2))
        return self.own_sd * left / (1 if self.case.scale == "difference" else self.mean)

    def mean_at(self, effect: float) -> float:
        return self.mean + effect if self.case.scale == "difference" else self.mean * math.exp(effect)

    def written(self, values: Any) -> Any:
        return self.sign * self.case.unit * values

    def endpoint(self, effect: float) -> Any:
        sd, spread = self.own_sd * self.case.unit, self.case.spread
        experimental_sd = None if spread == 1 else spread * sd
        means = self.written(self.mean_at(effect)), self.written(self.mean)
        if self.case.repeats == 1:
            return ni.Continuous(*means, sd, experimental_sd, self.case.baseline)
        # Each visit strays from the patient's mean by noise of the same SD, less that noise's own mean.
        count = self.case.repeats
        variance = 2 - 1 / count
        grown = math.sqrt(variance)
        spreads = sd * grown, experimental_sd and experimental_sd * grown
        return ni.Continuous(*means, *spreads, self.case.baseline / grown, count, (1 - 1 / count) / variance)

    def score(self, latent: Any) -> Any:
        if self.case.patients == "skewed":
            return np.expm1(_SKEW * latent - _SKEW**2 / 2) / math.sqrt(math.expm1(_SKEW**2))
        return 1.3 * latent if self.case.patients == "noisier than assumed" else latent

    def columns(self, latent: Any, effect: float | None, random: np.random.Generator) -> Columns:
        errors, correlation = self.score(latent), self.case.baseline
        sd = self.own_sd * (1 if effect is None else self.case.spread)
        found = {"outcome": self.written(self.mean_at(effect or 0) + sd * errors)}
        if self.case.repeats > 1:
            noise = random.normal(0, sd, (len(latent), self.case.repeats))
            found["strays"] = self.written(noise - noise.mean(axis=1, keepdims=True))
        if correlation:
            unrelated = self.score(random.normal(size=len(latent)))
            found["baseline"] = self.mean + self.own_sd * (
                correlation * errors + (1 - correlation**2) ** 0.5 * unrelated
            )
        return found

    @property
    def reading(self) -> dict[str, Any]:
        return {}


class LogNormal(Measurement):
    mean = 3.0  # of the logs
    own_sd = 0.5

    @property
    def sd(self) -> float:
        return self.own_sd

    def mean_at(self, effect: float) -> float:
        return self.mean + effect

    def written(self, values: Any) -> Any:
        return self.case.unit * np.exp(self.sign * values)

    def endpoint(self, effect: float) -> Any:
        layout: Layout = "crossover" if self.case.outcome.startswith("crossover") else "parallel"
        return ni.LogNormal(self.stated(effect), math.sqrt(math.expm1(self.own_sd**2)), layout)

    @property
    def reading(self) -> dict[str, Any]:
        return {"geometric": True}


class PairedMeasurement(Measurement):
    def endpoint(self, effect: float) -> Any:
        layout: Any = self.case.outcome.split()[0]
        means = self.written(self.mean_at(effect)), self.written(self.mean)
        return ni.PairedContinuous(*means, self.own_sd * self.case.unit, layout)

    def both_treatments(self, latent: Any, effect: float | None, random: np.random.Generator) -> Any:
        change = math.sqrt(2) * self.own_sd * self.score(latent) + (effect or 0)
        level = random.normal(self.mean, 2 * self.own_sd, len(latent))
        return np.array([level + change / 2, level - change / 2])

    def columns(self, latent: Any, effect: float | None, random: np.random.Generator) -> Columns:
        return {"outcome": self.written(self.both_treatments(latent, effect, random))}

    @property
    def reading(self) -> dict[str, Any]:
        return {"paired": True}


class Crossover(PairedMeasurement):
    def in_sequence(self, latent: Any, effect: float, first: bool, random: np.random.Generator) -> Columns:
        """`first` says whether the experimental treatment is."""
        period = np.repeat([[1], [2]] if first else [[2], [1]], len(latent), axis=1)
        values = self.both_treatments(latent, effect, random) + _PERIOD_EFFECT * self.own_sd * period
        return {"outcome": self.written(values), "period": period}

    @property
    def reading(self) -> dict[str, Any]:
        return {"period": "period"}


class LogNormalCrossover(LogNormal, Crossover):
    @property
    def reading(self) -> dict[str, Any]:
        return {"period": "period", "geometric": True}


class RecurrentEvents(Outcome):
    recodes = False
    rate = 1.5
    dispersion = 0.6

    @property
    def sd(self) -> float:
        return math.sqrt(1 / self.rate + self.dispersion)

    def endpoint(self, effect: float) -> Any:
        rate = self.rate / self.case.unit
        return ni.RecurrentEvents(rate * math.exp(effect), rate, self.dispersion, self.case.unit)

    @cache  # noqa: B019 - the outcomes are few, and last as long as the process
    def _cumulative(self, mean: float) -> Any:
        counts = np.arange(150)
        if self.case.patients == "as assumed":
            return stats.nbinom.cdf(counts, 1 / self.dispersion, 1 / (1 + self.dispersion * mean))
        prone = 1 / (1 + self.dispersion)  # the share who can have events, which keeps the variance as assumed
        return 1 - prone + prone * stats.poisson.cdf(counts, mean / prone)

    def score(self, latent: Any, mean: float = rate) -> Any:
        return np.searchsorted(self._cumulative(mean), special.ndtr(latent))

    def columns(self, latent: Any, effect: float | None, random: np.random.Generator) -> Columns:
        """Patients are followed for 0.8 to 1.2 years, and have their share of the events of the longest time."""
        years = random.uniform(0.8, 1.2, len(latent))
        events = random.binomial(self.score(latent, 1.2 * self.rate * math.exp(effect or 0)), years / 1.2)
        return {"outcome": 1.0 * events, "exposure": years * self.case.unit}

    @property
    def reading(self) -> dict[str, Any]:
        return {"exposure": "exposure"}
