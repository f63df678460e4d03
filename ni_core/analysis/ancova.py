"""Koch's nonparametric analysis of covariance, for two or more randomised arms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from ni_core.analysis.differences import KOCH, SMALL_SAMPLE, VARIANCE_METHOD, Differences
from ni_core.arrays import Floats, Integers
from ni_core.distributions import critical_value, satterthwaite, upper_tail
from ni_core.errors import InputError
from ni_core.hypothesis import INFLATION
from ni_core.interfaces.data import FEW
from ni_core.result import Result


@dataclass(frozen=True)
class Ancova(Result):
    """The differences between the arms' means, with and without adjustment for the covariates.

    `imbalance_q` is a chi-squared statistic on `imbalance_df` degrees of freedom. It tests whether the arms' covariates
    differ by more than randomisation explains.
    """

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
    """The standardised covariates, without any that is constant or collinear, and a note on each that is left out.

    A covariate is collinear if nothing remains of it after projection on those before it (Gram–Schmidt).
    """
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
    """Satterthwaite's degrees of freedom for the outcome, before any are spent on covariates.

    They are computed with equal variances and with the arms' observed variances, and the smaller is taken. For two arms
    with N patients in all they are at most N − 2.
    """
    sizes = np.array([len(group) for group in groups])
    variances = np.array([group[:, 0].var(ddof=1) for group in groups])
    if_equal = satterthwaite(list(1 / sizes), list(sizes - 1))
    as_observed = satterthwaite(list(variances / sizes), list(sizes - 1))
    return float(min(if_equal, as_observed))


def _small_sample(koch: Differences, df: float, terms: int, imbalance: float) -> Differences:
    """Koch's estimates with their covariance times (df + imbalance) / (df − terms), for a t test on df − terms.

    The correction is this project's own, and is chosen to match ordinary least squares for two arms of equal size.
    Least squares divides the residual sum of squares by df − terms where Koch divides by df, which gives the factor
    df / (df − terms). It also allows for the error of the estimated slopes, which act on the covariates' imbalance, and
    that gives the factor 1 + imbalance / df.
    """
    if df - terms < 1:
        raise InputError("covariates", "There are too few patients for so many covariate terms. Use fewer covariates.")
    return Differences(koch.values, koch.covariance * (df + imbalance) / (df - terms), df - terms)


def _koch_warning(df: float, terms: int) -> tuple[str, ...]:
    """A warning if Koch's uncorrected z test would have an inflated type I error rate.

    The imbalance statistic is Hotelling's T², whose mean is terms × df / (df − terms − 1). At that mean, the ratio of
    Koch's variance to that of `_small_sample` is

        variance_ratio = residual_df (residual_df − 1) / (df (df − 1)),   residual_df = df − terms.

    So his test rejects about when a t statistic on residual_df exceeds z(0.975) × √variance_ratio.
    """
    residual_df = max(df - terms, 1)
    error = 0.5
    if df > 1:
        variance_ratio = residual_df * max(residual_df - 1, 0.5) / (df * (df - 1))
        error = upper_tail(critical_value(0.025) * math.sqrt(variance_ratio), residual_df)
    if error <= (INFLATION - 0.05) * 0.025:
        return ()
    return (
        f"With so few patients for these covariates, Koch's variance is too small: a one-sided 2.5% test has a type I "
        f"error of about {error * 100:.1f}%. Use the small-sample form.",
    )


def _sparse_warning(groups: list[Floats]) -> tuple[str, ...]:
    """A warning if the outcome is binary and the smallest arm expects few patients with its rarer value."""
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
    arm: Integers,
    outcome: Floats,
    covariates: Mapping[str, Floats],
    warnings: tuple[str, ...] = (),
    method: str = KOCH,
) -> Ancova:
    """Koch's nonparametric analysis of covariance: differences in mean outcome, adjusted for the covariates.

    Let d_y and d_x be the differences between each arm and the last in the means of the outcome and of the covariates,
    and let V_yy, V_yx and V_xx be the blocks of their covariance matrix. Randomisation gives d_x an expectation of 0.
    Weighted least squares under that constraint, which Koch writes as (X′ V⁻¹ X)⁻¹ X′ V⁻¹ F, reduces to

        adjusted differences = d_y − V_yx V_xx⁻¹ d_x
        their covariance     = V_yy − V_yx V_xx⁻¹ V_xy
        imbalance            = d_x′ V_xx⁻¹ d_x, which is the model's goodness-of-fit statistic Q.

    `arm` numbers the arms from 0, with the one that the others are compared with last. No value may be missing.

    Sources: Koch (2004), FDA/Industry Statistics Workshop; Koch and Tangen (1999), Drug Information Journal 33: 1145.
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
    mean_covariances = [np.cov(group, rowvar=False) / len(group) for group in groups]
    differences = np.concatenate([group.mean(axis=0) - groups[-1].mean(axis=0) for group in groups[:-1]])
    # Every difference shares the last arm, so the covariance of that arm's means is added to every block.
    covariance = linalg.block_diag(*mean_covariances[:-1]) + np.tile(mean_covariances[-1], (others, others))
    # `y` and `x` are the positions of the outcome's differences and of the covariates' differences.
    y = np.arange(others) * width
    x = np.setdiff1d(np.arange(others * width), y)
    d_y, d_x = differences[y], differences[x]
    v_yy, v_yx, v_xx = covariance[np.ix_(y, y)], covariance[np.ix_(y, x)], covariance[np.ix_(x, x)]
    if np.linalg.eigvalsh(v_xx)[0] < 1e-10 / len(arm):
        raise InputError(
            "covariates", "The covariates reveal the arm, so they cannot be baseline values. Remove the one that does."
        )
    weighted_d_x = np.linalg.solve(v_xx, d_x)
    unadjusted = Differences(d_y, v_yy)
    adjusted = Differences(d_y - v_yx @ weighted_d_x, v_yy - v_yx @ np.linalg.solve(v_xx, v_yx.T))
    if (np.diag(adjusted.covariance) <= 1e-10 * np.diag(unadjusted.covariance)).any():
        raise InputError(
            "covariates", "The covariates predict the outcome perfectly, or it does not vary. Use baseline values only."
        )
    imbalance = float(d_x @ weighted_d_x)
    df = _effective_df(groups)
    cautions = _sparse_warning(groups)
    if method == SMALL_SAMPLE:
        adjusted, unadjusted = _small_sample(adjusted, df, len(x), imbalance), replace(unadjusted, df=df)
    else:
        cautions += _koch_warning(df, len(x))
    adjusted = replace(adjusted, warnings=cautions)
    return Ancova(adjusted, unadjusted, tuple(kept), imbalance, len(x), (*warnings, *notes, *cautions))
