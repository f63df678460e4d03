"""The complier average causal effect, with the randomised arm as the instrument for the treatment taken.

Let `itt` be the effect of allocation on the outcome, and `uptake` its effect on the share who take the experimental
treatment. If allocation acts only through the treatment taken, and nobody takes a treatment because they were
allocated the other, then the effect in those who take whichever they are allocated is itt / uptake (Angrist, Imbens
and Rubin 1996, Journal of the American Statistical Association 91: 444).
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, NamedTuple

import numpy as np

from ni_core.arrays import Floats, Integers, Numeric
from ni_core.distributions import Estimate, critical_value, fieller, normal_score, satterthwaite, upper_tail
from ni_core.errors import InputError
from ni_core.fits import Interval
from ni_core.hypothesis import Hypothesis, Null
from ni_core.inputs import POSITIVE, Number, Part, Range, whole
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.method import Method
from ni_core.outcomes.regression import robust_error
from ni_core.registry import by_name
from ni_core.scales import Scale

_WEAK = "Allocation made too little difference to the treatment taken, so the complier effect has no confidence limits."


class AllocationEffects(NamedTuple):
    """The two effects of allocation, with their variances and covariance. They are numbers, or arrays of trials."""

    itt: Numeric
    itt_variance: Numeric
    uptake: Numeric
    uptake_variance: Numeric
    covariance: Numeric
    df: Numeric

    @classmethod
    def of_cells(cls, sizes: Integers, means: Floats, squares: Floats) -> "AllocationEffects":
        """Without covariates, from each cell's size, mean and sum of squares about that mean.

        The axes are the arm, the treatment taken (experimental first) and the trial. In an arm of n patients, of whom a
        share q take the experimental treatment, and whose two cells' means differ by `gap`, the sums of squares and
        products of the outcome y and of the indicator d of that treatment are

            Sdd = n q (1 − q),    Syd = Sdd × gap,    Syy = Σ squares + Sdd × gap².

        Dividing by n (n − 1) gives the variances of the arm's means, which are those of HC2, with Welch's degrees of
        freedom.
        """
        n, gap = sizes.sum(axis=1), means[:, 0] - means[:, 1]
        q, mean = sizes[:, 0] / n, (sizes * means).sum(axis=1) / n
        s_dd = n * q * (1 - q)
        divisor = n * np.maximum(n - 1, 1)
        variances = np.maximum((squares.sum(axis=1) + s_dd * gap**2) / divisor, 1e-100)
        return cls(
            itt=mean[0] - mean[1],
            itt_variance=variances.sum(axis=0),
            uptake=q[0] - q[1],
            uptake_variance=(s_dd / divisor).sum(axis=0),
            covariance=(s_dd * gap / divisor).sum(axis=0),
            df=satterthwaite(list(variances), list(np.maximum(n - 1, 1))),
        )

    def z(self, effect: float, itt_variance: Numeric | None = None) -> Numeric:
        """The normal score of the test that the complier effect is `effect`.

        If it is, then the outcome less effect × (took the experimental treatment) does not depend on the arm, so

            t = (itt − effect × uptake) / √(Var(itt) − 2 effect × Cov + effect² × Var(uptake))

        is approximately t, however small the uptake (Anderson and Rubin 1949, Annals of Mathematical Statistics 20:
        46). Another `itt_variance` may stand for the estimated one, and keeps the estimated correlation.
        """
        variance = self.itt_variance if itt_variance is None else itt_variance
        covariance = self.covariance * np.sqrt(variance / np.maximum(self.itt_variance, 1e-300))
        total = variance - 2 * effect * covariance + effect**2 * self.uptake_variance
        return normal_score((self.itt - effect * self.uptake) / np.sqrt(np.maximum(total, 1e-300)), self.df)

    def evidence(self, null: Null, itt_variance: Numeric | None = None) -> Numeric:
        """The z against a whole one-sided null hypothesis.

        Far inside it the statistic tends to the uptake's own, so the evidence can be no stronger than that.
        """
        of_uptake = normal_score(self.uptake / np.sqrt(np.maximum(self.uptake_variance, 1e-300)), self.df)
        return np.minimum(null.side * self.z(null.boundary, itt_variance), of_uptake)


@dataclass(frozen=True)
class _ComplierFit:
    data: "ComplierEffect"

    @property
    def estimate(self) -> float:
        return min(max(self.data.itt.value / self.data.uptake.value, -self.reach), self.reach)

    @property
    def reach(self) -> float:
        return self.data.largest_effect

    def z(self, boundary: float) -> float:
        return float(self.data.effects.z(boundary, self.data.itt_variance_at(boundary)))

    def p_value(self, null: Null) -> float:
        return upper_tail(float(self.data.effects.evidence(null, self.data.itt_variance_at(null.boundary))))

    def interval(self, hypothesis: Hypothesis) -> Interval:
        uptake = self.data.uptake
        if uptake.value <= critical_value(hypothesis.alpha, self.data.df) * uptake.standard_error:
            return Interval(-self.reach, self.reach, (_WEAK,))
        return self.data.limits(hypothesis.alpha)


ANDERSON_RUBIN = Method(
    "anderson-rubin",
    "Instrumental variables (Anderson–Rubin)",
    ("difference",),
    ("angrist", "anderson-rubin"),
    lambda data, scale: _ComplierFit(data),
)


@dataclass(frozen=True)
class ComplierEffect(TrialData):
    itt: Annotated[Estimate, Part("Effect of allocation on the outcome", Estimate)]
    uptake: Annotated[Estimate, Part("Effect of allocation on the treatment taken", Estimate)]
    correlation: Annotated[float, Number("Their correlation", Range(-1, 1, includes_low=True, includes_high=True))]
    df: Annotated[float, Number("Degrees of freedom", POSITIVE)]
    _: KW_ONLY
    missing_switchers: Annotated[int, Number("Missing outcomes of the experimental arm's switchers", whole(0))] = 0

    kind = "complier-effect"
    label = "Complier average causal effect"
    methods = by_name(ANDERSON_RUBIN)
    typed_in = False
    largest_effect = math.inf

    def check(self) -> None:
        if self.uptake.value < 1e-9:
            raise InputError(
                "received",
                "The experimental treatment was no commoner in its own arm than in control, so there is no complier "
                "effect. Check that the treatments received are coded as the arms are.",
            )

    @property
    def effects(self) -> AllocationEffects:
        covariance = self.correlation * self.itt.standard_error * self.uptake.standard_error
        return AllocationEffects(
            self.itt.value, self.itt.variance, self.uptake.value, self.uptake.variance, covariance, self.df
        )

    def imputed_share(self, observed: int, missing: int) -> float:
        """Only those who took the experimental treatment can differ by the margin, and the uptake divides the shift."""
        return min((missing - self.missing_switchers) / (observed + missing) / self.uptake.value, 1.0)

    def itt_variance_at(self, effect: float) -> float:
        """The variance of `itt` that the test of this complier effect uses."""
        return self.itt.variance

    def limits(self, alpha: float) -> Interval:
        """The effects that the test does not reject, which are Fieller's interval for the ratio."""
        ratios = fieller(self.itt, self.uptake, float(self.effects.covariance), critical_value(alpha, self.df))
        return Interval(ratios.lower, ratios.upper)

    def linked(self, scale: Scale) -> Estimate:
        """With the delta method's standard error, which is that of two-stage least squares."""
        effect, effects = self.itt.value / self.uptake.value, self.effects
        variance = effects.itt_variance - 2 * effect * effects.covariance + effect**2 * effects.uptake_variance
        return Estimate(effect, math.sqrt(max(variance, 0)) / self.uptake.value)


def missing_switchers(design: Floats, taken: Floats, weights: Floats) -> int:
    """How many of the experimental arm took control and have no outcome. A weight of w stands for w − 1 of them."""
    return round(float((weights - 1) @ (design[:, 0] * (1 - taken))))


def allocation_effects(
    design: Floats, outcome: Floats, taken: Floats, weights: Floats
) -> tuple[Estimate, Estimate, float, float]:
    """The fields of `ComplierEffect`, from least-squares regressions of the outcome and of the treatment taken.

    The covariance of their coefficients comes from the HC2 variance of the sum: Var(y + d) = Var y + Var d + 2 Cov.
    Weighted least squares is the same fit with each patient's row multiplied by √weight.
    """
    if len(outcome) < design.shape[1] + 2:
        raise InputError("received", "There are too few patients to estimate the complier effect.")
    scale = outcome.std() or 1.0  # so that neither term of the sum is lost beside the other
    responses = np.column_stack([(outcome - outcome.mean()) / scale, taken])
    design, responses = (rows * np.sqrt(weights)[:, None] for rows in (design, responses))
    coefficients = np.linalg.lstsq(design, responses, rcond=None)[0]
    of_outcome, of_taken = np.round(responses - design @ coefficients, 12).T
    (y_error, df), (d_error, _), (sum_error, _) = (
        robust_error(design, residuals) for residuals in (of_outcome, of_taken, of_outcome + of_taken)
    )
    correlation = (sum_error**2 - y_error**2 - d_error**2) / (2 * y_error * d_error) if y_error * d_error else 0.0
    itt, uptake = Estimate(scale * coefficients[0, 0], scale * y_error), Estimate(coefficients[0, 1], d_error)
    return itt, uptake, min(max(correlation, -1.0), 1.0), min(df, len(outcome))
