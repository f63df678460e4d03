"""Analysis of covariance of the logs, whose treatment effect is the log of a ratio of geometric means."""

from dataclasses import dataclass

import numpy as np

from ni_core.interfaces.data import t_fit
from ni_core.interfaces.method import Method
from ni_core.interfaces.models import AdjustedAnalysis, AnalysisSet, ModelResult
from ni_core.outcomes.regression import RegressionEffect, least_squares
from ni_core.registry import by_name

LEAST_SQUARES_OF_LOGS = Method(
    "least-squares", "Analysis of covariance of logs (least squares, HC2)", ("ratio",), ("mackinnon", "bell"), t_fit
)


@dataclass(frozen=True)
class LeastSquaresRatio(RegressionEffect):
    kind = "least-squares-ratio"
    label = "Adjusted ratio of geometric means"
    methods = by_name(LEAST_SQUARES_OF_LOGS)


def _fit(patients: AnalysisSet) -> ModelResult:
    return ModelResult(LeastSquaresRatio(*least_squares(patients.design_matrix, np.log(patients.column("outcome")))))


ANCOVA_OF_LOGS = AdjustedAnalysis(LEAST_SQUARES_OF_LOGS, _fit)
