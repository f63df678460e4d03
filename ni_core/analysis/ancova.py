"""Koch's nonparametric analysis of covariance, for two or more randomised arms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from ni_core.analysis.differences import KOCH, SMALL_SAMPLE, VARIANCE_METHOD, Differences, Floats
from ni_core.distributions import critical_value, satterthwaite, upper_tail
from ni_core.errors import InputError
from ni_core.hypothesis import INFLATION
from ni_core.interfaces.data import FEW
from ni_core.result import Result


@dataclass(frozen=True)
class Ancova(Result):
    """`imbalance_q` tests whether the arms' covariates differ by more than randomisation explains."""

    adjusted: Differences
    unadjusted: Differences
    covariates: tuple[str, ...]
    imbalance_q: float
    imbalance_df: int
    warnings: tuple[str, ...]

    @property
    def imbalance_p_value(self) -> float:
        return float(special.chdtrc(self.imbalance_df, self.imbalance_q))


def independent_terms(covariates: Mapping[str, Floats]) -> tuple[dict[str, Floats], list[str]]:
    """Standardised covariates, without those that add nothing to the ones before them."""
    kept: dict[str, Floats] = {}
    basis: list[Floats] = []
    notes = []
    for name, values in covariates.items():
        if np.ptp(values) == 0:
            notes.append(f"{name} is the same for every patient, so it was left out.")
            continue
        standard = (values - values.mean()) / values.std()
        residual = standard
        for direction in basis:
            residual = residual - direction * (direction @ residual)
        if residual.std() < 1e-6:
            notes.append(f"{name} is fixed by the covariates before it (collinear), so it was left out.")
            continue
        kept[name] = standard
        basis.append(residual / np.linalg.norm(residual))
    if not kept:
        raise InputError(
            "covariates", " ".join([*notes, "Choose at least one covariate that varies between patients."])
        )
    return kept, notes


def _effective_df(groups: list[Floats]) -> float:
    """Satterthwaite's, by the arms' sizes alone or with their variances if that gives fewer. N - 2 at best."""
    sizes = np.array([len(group) for group in groups])
    spreads = np.array([group[:, 0].var(ddof=1) for group in groups])
    return float(min(satterthwaite(list(weights / sizes), list(sizes - 1)) for weights in (1, spreads)))


def _small_sample(koch: Differences, df: float, terms: int, imbalance: float) -> Differences:
    """Allows, as least squares does, for the slopes having been estimated and for the imbalance that they act on."""
    if df - terms < 1:
        raise InputError("covariates", "There are too few patients for so many covariate terms. Use fewer covariates.")
    return Differences(koch.values, koch.covariance * (df + imbalance) / (df - terms), df - terms)


def _koch_warning(df: float, terms: int) -> tuple[str, ...]:
    left = max(df - terms, 1)
    error = (
        upper_tail(critical_value(0.025) * math.sqrt(left * max(left - 1, 0.5) / (df * (df - 1))), left)
        if df > 1
        else 0.5
    )
    if error <= (INFLATION - 0.05) * 0.025:
        return ()
    return (
        f"With so few patients for these covariates, Koch's variance is too small: a one-sided 2.5% test has a type I "
        f"error of about {error * 100:.1f}%. Use the small-sample form.",
    )


def _sparse_warning(groups: list[Floats]) -> tuple[str, ...]:
    outcomes = [group[:, 0] for group in groups]
    if len(np.unique(np.concatenate(outcomes))) > 2:
        return ()
    rate = np.mean(np.concatenate(outcomes) == outcomes[0][0])
    if min(map(len, outcomes)) * min(rate, 1 - rate) >= 4 * FEW:
        return ()
    return (
        f"An arm expects fewer than {4 * FEW} patients with the rarer outcome, so the adjusted interval may be too "
        "narrow. Rely on the score test, stratified if need be.",
    )


def ancova(
    arm: NDArray[np.int64],
    outcome: Floats,
    covariates: Mapping[str, Floats],
    warnings: tuple[str, ...] = (),
    method: str = KOCH,
) -> Ancova:
    """Weighted least squares on the differences in means, with the covariates' differences held at zero.

    `arm` numbers the arms from 0, with the one that the others are compared with last. No value may be missing.
    """
    VARIANCE_METHOD.clean("method", method)
    kept, notes = independent_terms(covariates)
    columns = np.column_stack([outcome, *kept.values()])
    groups = [columns[arm == index] for index in range(int(arm.max()) + 1)]
    width, others = columns.shape[1], len(groups) - 1
    if min(map(len, groups)) <= width:
        raise InputError(
            "covariates", f"An arm has too few patients for {len(kept)} covariate terms. Use fewer covariates."
        )
    variances = [np.cov(group, rowvar=False) / len(group) for group in groups]
    differences = np.concatenate([group.mean(axis=0) - groups[-1].mean(axis=0) for group in groups[:-1]])
    covariance = linalg.block_diag(*variances[:-1]) + np.tile(variances[-1], (others, others))
    y = np.arange(others) * width
    x = np.setdiff1d(np.arange(others * width), y)
    if np.linalg.eigvalsh(covariance[np.ix_(x, x)])[0] < 1e-10 / len(arm):
        raise InputError(
            "covariates", "The covariates reveal the arm, so they cannot be baseline values. Remove the one that does."
        )
    solved = np.linalg.solve(covariance[np.ix_(x, x)], np.column_stack([differences[x], covariance[np.ix_(x, y)]]))
    unadjusted = Differences(differences[y], covariance[np.ix_(y, y)])
    correction = covariance[np.ix_(y, x)] @ solved
    adjusted = Differences(unadjusted.values - correction[:, 0], unadjusted.covariance - correction[:, 1:])
    if (np.diag(adjusted.covariance) <= 1e-10 * np.diag(unadjusted.covariance)).any():
        raise InputError(
            "covariates", "The covariates predict the outcome perfectly, or it does not vary. Use baseline values only."
        )
    imbalance = float(differences[x] @ solved[:, 0])
    df = _effective_df(groups)
    doubts = _sparse_warning(groups)
    if method == SMALL_SAMPLE:
        adjusted, unadjusted = _small_sample(adjusted, df, len(x), imbalance), replace(unadjusted, df=df)
    else:
        doubts += _koch_warning(df, len(x))
    adjusted = replace(adjusted, warnings=doubts)
    return Ancova(adjusted, unadjusted, tuple(kept), imbalance, len(x), (*warnings, *notes, *doubts))
