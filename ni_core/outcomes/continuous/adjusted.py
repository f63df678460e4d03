"""Analysis of covariance by least squares, with a standard error that allows for unequal SDs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ni_core.distributions import Estimate
from ni_core.interfaces.data import Labelled, TrialData, t_fit
from ni_core.interfaces.method import Method
from ni_core.interfaces.models import AdjustedAnalysis, AnalysisSet, ModelResult
from ni_core.outcomes.continuous.data import AdjustedDifference, Means
from ni_core.outcomes.regression import RegressionEffect, least_squares
from ni_core.registry import by_name

LEAST_SQUARES = Method(
    "least-squares", "Analysis of covariance (least squares, HC2)", ("difference",), ("mackinnon", "bell"), t_fit
)
_MOST_REBUILT = 20_000_000  # cells of the design matrix


@dataclass(frozen=True)
class LeastSquaresDifference(RegressionEffect):
    kind = "least-squares-difference"
    label = "Adjusted difference in means"
    methods = by_name(LEAST_SQUARES)


def _fit(patients: AnalysisSet) -> ModelResult:
    return ModelResult(LeastSquaresDifference(*least_squares(patients.design_matrix, patients.column("outcome"))))


def _from_stratum_means(strata: Sequence[Means]) -> LeastSquaresDifference | None:
    """The fit of treatment and one factor depends only on each cell's size, mean and SD.

    So any values that have those give the fit of the patients themselves.
    """
    sizes = np.array([stratum.sizes for stratum in strata]).ravel()
    if sizes.sum() * len(strata) > _MOST_REBUILT:
        return None
    values = []
    for stratum in strata:
        for size, mean, sd in zip(stratum.sizes, stratum.values, stratum.sds, strict=True):
            deviations = np.zeros(size)
            deviations[:2] = np.array([1, -1]) * sd * math.sqrt((size - 1) / 2)
            values.append(mean + deviations)
    cell = np.repeat(np.arange(len(sizes)), sizes)
    design = np.column_stack([cell % 2 == 0, np.eye(len(strata))[cell // 2]])
    return LeastSquaresDifference(*least_squares(design, np.concatenate(values)))


def _from_typed(data: TrialData, strata: Sequence[Labelled]) -> TrialData | None:
    if not isinstance(data, AdjustedDifference):
        return None
    return LeastSquaresDifference(Estimate(data.difference, data.standard_error), data.df)


def _from_typed_or_strata(data: TrialData, strata: Sequence[Labelled]) -> TrialData | None:
    means = [stratum.data for stratum in strata if isinstance(stratum.data, Means)]
    return _from_stratum_means(means) if len(means) > 1 else _from_typed(data, strata)


ANCOVA_OF_MEANS = AdjustedAnalysis(LEAST_SQUARES, _fit, _from_typed, typed_forms=(AdjustedDifference,))
ONE_FACTOR_OF_MEANS = ANCOVA_OF_MEANS._replace(from_summaries=_from_typed_or_strata, by_stratum=Means)
