"""What every summary of a two-arm trial provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from ni_core.distributions import Estimate
from ni_core.errors import InputError
from ni_core.fits import Fit, LinkFit, ScoredFit
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import Part, Record, Text
from ni_core.interfaces.method import Method
from ni_core.scales import Scale

FEW = 5  # an expected count below which large-sample methods can mislead
FEW_PATIENTS = 20  # in an arm, for an estimate of its variance
CROSSED = " × "  # between the names of factors whose levels are crossed to make strata
FEW_IN_ALL = f"Even taken together, an expected count is below {2 * FEW}, so this interval may be too narrow."


@dataclass(frozen=True)
class TrialData(Record, ABC):
    """The results of a two-arm trial, in a form that its `methods` can test."""

    kind: ClassVar[str]
    label: ClassVar[str]
    methods: ClassVar[Mapping[str, Method]]  # the default comes first
    already_analysed: ClassVar[bool] = False  # true of a published result, whose method is not ours to choose
    typed_in: ClassVar[bool] = True  # false where only a patient file can give it
    counts_events: ClassVar[bool] = False  # if so, each trial's variance depends on its own result
    may_stand_still: ClassVar[bool] = False  # whether a look can add information without adding to the `tallies`
    stratifiable: ClassVar[bool] = False  # whether it has `stratum_weight` and `stratified`

    @abstractmethod
    def linked(self, scale: Scale) -> Estimate:
        """The estimated effect and its standard error on the link scale: a difference, or the log of a ratio."""

    @property
    def summary(self) -> "TrialData":
        """The same patients, with no adjustment for strata or covariates."""
        return self

    @property
    def factors(self) -> tuple[str, ...]:
        """The columns by which an estimate from a patient file was stratified."""
        return ()

    def _by_arm(self, quantity: str) -> tuple[int, int] | None:
        experimental, control = (getattr(self, f"{quantity}_{arm}", None) for arm in ("experimental", "control"))
        return None if experimental is None or control is None else (experimental, control)

    @property
    def patients_by_arm(self) -> tuple[int, int] | None:
        """The patients analysed on each treatment, where the data say."""
        return self._by_arm("n")

    @property
    def events_by_arm(self) -> tuple[int, int] | None:
        return self._by_arm("events")

    def is_on(self, scale: Scale) -> bool:
        """Whether these data can be analysed on this scale."""
        return any(scale.name in method.scales for method in self.methods.values())

    def scored(self, scale: Scale) -> ScoredFit:
        """The fit of the default test, to be joined to other evidence."""
        fit = next(iter(self.methods.values())).fit
        assert fit is not None
        default_fit = fit(self, scale)
        assert isinstance(default_fit, ScoredFit), "a default test has a statistic"
        return default_fit

    def side_errors(self, scale: Scale) -> tuple[float, float]:
        """The standard errors of `linked` below and above its value, which differ in a published interval."""
        error = self.linked(scale).standard_error
        return error, error

    def variance_df(self, scale: Scale) -> float:
        """How well the variance of `linked` is known, as degrees of freedom."""
        return math.inf

    def informative(self, scale: Scale) -> bool:
        """False where the data say nothing on this scale, as for a ratio with no events in either arm."""
        return True

    @property
    def sparse(self) -> bool:
        """Whether these data estimate their own information only roughly."""
        return False

    def imputed_share(self, observed: int, missing: int) -> float:
        """The part of the effect that rests on the experimental arm's missing outcomes."""
        return missing / (observed + missing)

    @property
    def tallies(self) -> dict[str, float]:
        """The counts, by name, that cannot fall from one analysis to the next, such as patients and events.

        The information is taken to be proportional to the first of them.
        """
        return {}

    def corrected(self, scale: Scale) -> bool:
        """Whether `linked` had to add a half to an empty cell."""
        return False

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        """Raises InputError if the hypothesis cannot apply to these data."""

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        return ()

    def as_applied(self, method: Method) -> Method:
        """One of `methods`, under the name that it has for these data."""
        return method

    def second_opinion(self, method: Method, scale: Scale) -> Method | None:
        """A test that holds its error rate better on these data. A claim that it does not share gets a warning."""
        return None

    @property
    def stratum_weight(self) -> float:
        """The Mantel–Haenszel weight of these data, as one stratum among several."""
        raise NotImplementedError

    @classmethod
    def stratified(cls, strata: list[Any], scale: Scale) -> tuple[Method, Fit]:
        """One fit across strata of this type, with the name of its method."""
        raise NotImplementedError

    @classmethod
    def stratified_warnings(cls, strata: list[Any], scale: Scale) -> tuple[str, ...]:
        return ()


def t_fit(data: TrialData, scale: Scale) -> Fit:
    """The t test of the data's own estimate: t = (estimate − boundary) / SE on the link scale, on `variance_df`."""
    return LinkFit.symmetric(data.linked(scale), scale, data.variance_df(scale))


@dataclass(frozen=True)
class ArmData(TrialData):
    """Data with a mean outcome and a size for each arm, which allows imputation and stratification."""

    stratifiable = True

    @property
    @abstractmethod
    def values(self) -> tuple[float, float]:
        """The (experimental, control) means or rates."""

    @property
    @abstractmethod
    def sizes(self) -> tuple[int, int]: ...

    @property
    def sparse(self) -> bool:
        return min(self.sizes) < FEW_PATIENTS

    @property
    def tallies(self) -> dict[str, float]:
        return {"patients": sum(self.sizes), "experimental patients": self.sizes[0], "control patients": self.sizes[1]}

    @property
    def stratum_weight(self) -> float:
        """n_e × n_c / (n_e + n_c): Mantel and Haenszel (1959), Journal of the National Cancer Institute 22: 719."""
        return math.prod(self.sizes) / sum(self.sizes)

    @abstractmethod
    def plausible_values(self, arm: int, missing: int, hypothesis: Hypothesis) -> list[float]:
        """The mean outcomes to try for the missing patients of one arm (0 experimental, 1 control)."""

    @classmethod
    @abstractmethod
    def total(cls, strata: Sequence[Any]) -> Self:
        """The patients of all these strata together."""

    def values_at(self, effect: float, scale: Scale) -> tuple[float, float]:
        """The adjusted means: the (experimental, control) means that have this effect and keep the overall mean.

        With `share` the experimental arm's share of the patients, overall = share × experimental + (1 − share) ×
        control. Putting experimental = control + effect, or control × effect for a ratio, gives the control mean.
        """
        share = self.sizes[0] / sum(self.sizes)
        overall = share * self.values[0] + (1 - share) * self.values[1]
        control = overall / (share * effect + 1 - share) if scale.is_ratio else overall - share * effect
        return self.possible(float(scale.apply(control, effect))), self.possible(control)

    def possible(self, value: float) -> float:
        """The nearest outcome that a patient can have."""
        return value

    def within_scale(self, value: float, size: int, scale: Scale) -> float:
        """The mean of an arm of this size, moved if need be to where the scale's transform is finite."""
        return value

    def best_value(self, better: str) -> float | None:
        """The most favourable outcome a patient can have, if there is one."""
        return None

    @classmethod
    def within_stratum(cls) -> Method:
        """The test of a single stratum that matches `stratified`."""
        return next(iter(cls.methods.values()))

    @classmethod
    @abstractmethod
    def patient_variances(cls, strata: list[Any], means: tuple[float, float]) -> tuple[float, float]:
        """Each arm's variance between patients, from all the strata together. `means` are the arms' overall ones."""

    @classmethod
    def centre_effects(cls, strata: list[Any], scale: Scale) -> list[Estimate]:
        """Each stratum's effect on the link scale, to first order about the common one.

        A small centre's own variance and logarithm are imprecise, and would make its weight depend on its result. So,
        by a rule of the project's own, both come from the delta method at the arms' weighted overall `means`:

            effect = link(the effect at `means`) + Σ slope × (the stratum's mean − the overall mean)
            SE² = Σ slope² × variance / size

        The sums are over the two arms. `slope` is the derivative of the linked effect in that arm's mean, and
        `variance` is between patients, from all the strata. The list is empty if these cannot be computed.
        """
        sizes, values = np.array([s.sizes for s in strata]), np.array([s.values for s in strata])
        means = np.average(values, axis=0, weights=[stratum.stratum_weight for stratum in strata])
        variances = np.array(cls.patient_variances(strata, tuple(means)))
        if not variances.sum() or (scale.is_ratio and not means.all()):
            return []
        slopes = np.array([scale.slope(means[0]), -scale.slope(means[1])])
        effects = scale.link(scale.effect(*means)) + (values - means) @ slopes
        return list(map(Estimate, effects, np.sqrt((slopes**2 * variances / sizes).sum(axis=1))))


def by_arm(data: TrialData, purpose: str) -> ArmData:
    if not isinstance(data, ArmData):
        raise InputError("data", f"{purpose} needs counts or means for each arm, not a single estimate.")
    return data


@dataclass(frozen=True)
class Labelled(Record):
    """Data with a name: a stratum, or a past trial.

    Parameters
    ----------
    name : str
        Up to 80 characters.
    data : Counts, Means, EventRates or Reported

    Examples
    --------
    >>> ni.Labelled("North", ni.Counts(40, 52, 43, 50)).name
    'North'
    """

    name: Annotated[str, Text("Name", 80)]
    data: Annotated[TrialData, Part("The data", TrialData)]


@dataclass(frozen=True)
class ArmSummary(Record, ABC):
    """One arm of a finished three-arm trial."""

    kind: ClassVar[str]
    label: ClassVar[str]

    @property
    @abstractmethod
    def estimate(self) -> Estimate: ...


def check_rate_margin(hypothesis: Hypothesis) -> None:
    margin = hypothesis.margin
    if not hypothesis.metric.is_ratio and margin >= 1:
        raise InputError(
            "margin",
            f"The margin is {margin * 100:,.6g} percentage points. It must be below 100.",
            f"The engine takes proportions: for margin={margin:g}, did you mean {margin / 100:g}?",
        )
