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
    """Treatment effects that were adjusted for covariates, each against the last arm.

    Two arms have one effect. Three have two: test against placebo, and reference against placebo. The effects are
    differences or, for the "cox" model, a log hazard ratio.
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
    def of(cls, covariates: tuple[str, ...], differences: Differences) -> "Adjusted":
        """Keeps the differences with their standard errors and, if there are two, their correlation."""
        effects = tuple(differences.estimate(arm) for arm in range(len(differences.values)))
        correlation = 0.0
        if len(effects) > 1:
            correlation = differences.covariance[0, 1] / (effects[0].standard_error * effects[1].standard_error)
        df = None if math.isinf(differences.df) else differences.df
        return cls(covariates, effects, correlation, df, warnings=differences.warnings)

    def analysis(self, hypothesis: Hypothesis) -> Analysis:
        """The Wald test of the first effect against the margin. It is a t test if there are degrees of freedom."""
        if self.model == "ancova":
            return adjusted_analysis(self.effects[0], self.df or math.inf, hypothesis, self.warnings)
        if not hypothesis.metric.is_ratio:
            raise InputError(
                "scale", "Covariates adjust the hazard ratio, and this study's margin is on another summary."
            )
        return Analysis(hypothesis, ADJUSTED_COX, LinkFit.symmetric(self.effects[0], hypothesis.metric), self.warnings)

    def differences(self, criterion: str) -> Differences:
        """The two differences of a three-arm trial from the criterion's baseline, with their covariance matrix.

        The effects are (T − P, R − P), as efficacy needs. Safety needs (T − R, P − R), which is contrasts @ effects and
        has the covariance contrasts @ covariance @ contrasts′.
        """
        values, errors = np.array([(effect.value, effect.standard_error) for effect in self.effects]).T
        covariance = np.outer(errors, errors) * np.array([[1, self.correlation], [self.correlation, 1]])
        contrasts = np.array([[1, -1], [0, -1]]) if criterion == "safety" else np.eye(2)
        return Differences(contrasts @ values, contrasts @ covariance @ contrasts.T, self.df or math.inf, self.warnings)
