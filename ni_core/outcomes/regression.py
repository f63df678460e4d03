"""What the outcomes' regressions share: the robust variance of the treatment effect, and least squares."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ni_core.arrays import Floats
from ni_core.distributions import Estimate
from ni_core.errors import InputError
from ni_core.inputs import POSITIVE, Number, Part
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.method import Method
from ni_core.scales import Scale

_FEWEST_DF = 8


@dataclass(frozen=True)
class RegressionEffect(TrialData):
    """The coefficient of treatment: a difference, or the log of a ratio. Its test is t on `df`, or z without any."""

    effect: Annotated[Estimate, Part("Coefficient of treatment", Estimate)]
    df: Annotated[float | None, Number("Degrees of freedom", POSITIVE, optional=True)] = None

    typed_in = False

    def check(self) -> None:
        if not self.effect.standard_error:
            raise InputError("effect", "The adjusted effect has a standard error of zero. It must be above zero.")

    def linked(self, scale: Scale) -> Estimate:
        return self.effect

    def variance_df(self, scale: Scale) -> float:
        return self.df or math.inf

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        if self.variance_df(scale) >= _FEWEST_DF:
            return ()
        return (f"The standard error has fewer than {_FEWEST_DF} degrees of freedom, so this interval is rough.",)


@contextmanager
def quietly() -> Iterator[None]:
    """Each fit checks its own convergence, and has a fallback, so statsmodels' warnings would only alarm."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def leverages(design: Floats) -> Floats:
    """The diagonal of the hat matrix H = X (X'X)⁻¹ X'. With X = QR it is the sum of squares of each row of Q."""
    return (np.linalg.qr(design).Q ** 2).sum(axis=1)


def _satterthwaite_df(q: Floats, a_squared: Floats, variances: Floats) -> float:
    """The degrees of freedom of Σ aᵢ² residualᵢ², if the errors are normal with these variances.

    With V = diag(variances) and H = QQ', the residuals have the covariance Ω = (I − H) V (I − H), and

        df = (Σ aᵢ² Ωᵢᵢ)² / Σᵢⱼ aᵢ² aⱼ² Ωᵢⱼ²

    (Bell and McCaffrey 2002, Survey Methodology 28: 169).
    """
    # Ω = V + LR', with the thin matrices L = (HVQ − VQ, −Q) and R = (Q, VQ), so no matrix of all pairs is needed.
    vq = variances[:, None] * q
    left, right = np.hstack([q @ (q.T @ vq) - vq, -q]), np.hstack([q, vq])
    diagonal, product = (left * right).sum(axis=1), (right.T * a_squared) @ left
    double_sum = a_squared**2 @ (variances * (variances + 2 * diagonal)) + (product * product.T).sum()
    return float((a_squared @ (variances + diagonal)) ** 2 / double_sum)


def robust_error(design: Floats, residuals: Floats) -> tuple[float, float]:
    """The HC2 standard error of the treatment effect in a least-squares fit, and its degrees of freedom.

    The first column of the design X is treatment, and is zero in the control arm. Its coefficient is Σ cᵢ yᵢ, where c
    is the first row of (X'X)⁻¹X'. With leverages hᵢ and aᵢ² = cᵢ² / (1 − hᵢ),

        variance = Σ aᵢ² residualᵢ²

    (MacKinnon and White 1985, Journal of Econometrics 29: 305). The degrees of freedom allow each arm its own error
    variance, Σ residualᵢ² / Σ (1 − hᵢ) over its patients. With one variance for both they would be too many when the
    smaller arm has the larger SD. For two arms and no other term, the test is Welch's.
    """
    q, r = np.linalg.qr(design)
    c = q @ np.linalg.solve(r.T, np.eye(len(r))[0])
    h = (q**2).sum(axis=1)
    # A patient who is alone in a category has a leverage of 1, and no part in the treatment effect.
    a_squared = np.where(h < 1 - 1e-9, c**2 / np.maximum(1 - h, 1e-9), 0.0)
    if not (variance := a_squared @ residuals**2):
        return 0.0, math.inf
    arm = (design[:, 0] != 0).astype(np.int64)
    by_arm = np.bincount(arm, residuals**2) / np.maximum(np.bincount(arm, 1 - h), 1e-9)
    return math.sqrt(variance), _satterthwaite_df(q, a_squared, (by_arm / by_arm.max())[arm])


def least_squares(design: Floats, outcome: Floats) -> tuple[Estimate, float]:
    """The first coefficient of an ordinary least-squares fit, with the error and df of `robust_error`."""
    from statsmodels.regression.linear_model import OLS  # statsmodels takes a second to load

    if len(outcome) < design.shape[1] + 2:
        raise InputError(
            "covariates",
            f"The model has {design.shape[1]:,} coefficients but only {len(outcome):,} patients. Group the categories, "
            "or adjust for less.",
        )
    fit = OLS(outcome - outcome.mean(), design, hasconst=True).fit(method="qr")
    standard_error, df = robust_error(design, fit.resid)
    if standard_error <= 1e-7 * outcome.std() / math.sqrt(len(outcome)):
        raise InputError(
            "covariates",
            "The covariates predict the outcome perfectly, so one of them is not a baseline value. Remove it.",
        )
    return Estimate(fit.params[0], standard_error), df
