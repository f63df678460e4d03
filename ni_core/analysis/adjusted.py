"""What a study keeps of an analysis that was adjusted for covariates."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ni_core.analysis.analysis import Analysis
from ni_core.analysis.differences import Differences, adjusted_analysis
from ni_core.distributions import Estimate
from ni_core.errors import InputError
from ni_core.fits import LinkFit
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import POSITIVE, Choice, Number, Part, Range, Record, Several, Text
from ni_core.interfaces.models import MAX_COVARIATES
from ni_core.outcomes.time_to_event.methods import ADJUSTED_COX


@dataclass(frozen=True)
class Adjusted(Record):
    """`effects` are against the last arm: one for two arms, and for three, test and reference against placebo.

    They are differences or, for the "cox" model, a log hazard ratio.
    """

    covariates: Annotated[tuple[str, ...], Several("Covariates", Text("A covariate"), MAX_COVARIATES, 1)]
    effects: Annotated[tuple[Estimate, ...], Several("Adjusted effects", Part("An effect", Estimate), 2, 1)]
    correlation: Annotated[float, Number("Their correlation", Range(-1, 1))] = 0.0
    df: Annotated[float | None, Number("Degrees of freedom", POSITIVE, optional=True)] = None
    model: Annotated[str, Choice("Model", {"ancova": "Nonparametric ANCOVA", "cox": "Cox"})] = "ancova"
    warnings: Annotated[tuple[str, ...], Several("Warnings", Text("A warning", 400), 5)] = ()

    def check(self) -> None:
        if not all(effect.standard_error for effect in self.effects):
            raise InputError("effects", "An adjusted effect has a standard error of zero. It must be above zero.")

    @classmethod
    def of(cls, covariates: tuple[str, ...], found: Differences) -> "Adjusted":
        effects = tuple(found.estimate(arm) for arm in range(len(found.values)))
        correlation = found.covariance[0, 1] / math.prod(e.standard_error for e in effects) if effects[1:] else 0.0
        return cls(
            covariates, effects, correlation, None if math.isinf(found.df) else found.df, warnings=found.warnings
        )

    def analysis(self, hypothesis: Hypothesis) -> Analysis:
        if self.model == "ancova":
            return adjusted_analysis(self.effects[0], self.df or math.inf, hypothesis, self.warnings)
        if not hypothesis.metric.is_ratio:
            raise InputError(
                "scale", "Covariates adjust the hazard ratio, and this study's margin is on another summary."
            )
        return Analysis(hypothesis, ADJUSTED_COX, LinkFit.symmetric(self.effects[0], hypothesis.metric), self.warnings)

    def differences(self, criterion: str) -> Differences:
        """Of three arms, against the criterion's baseline."""
        values, errors = np.array([(effect.value, effect.standard_error) for effect in self.effects]).T
        covariance = np.outer(errors, errors) * np.array([[1, self.correlation], [self.correlation, 1]])
        turn = np.array([[1, -1], [0, -1]]) if criterion == "safety" else np.eye(2)
        return Differences(turn @ values, turn @ covariance @ turn.T, self.df or math.inf, self.warnings)
