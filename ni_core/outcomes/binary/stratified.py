"""The stratified score test as a planned analysis, in forms that a study can save."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from ni_core.distributions import Estimate, critical_value
from ni_core.errors import InputError
from ni_core.fits import Fit, ScoreFit, solve_effect
from ni_core.hypothesis import SCALE, Hypothesis
from ni_core.inputs import Number, Part, Several, Text, significant
from ni_core.interfaces.data import FEW, Labelled, TrialData, check_rate_margin
from ni_core.interfaces.method import Method
from ni_core.interfaces.models import AdjustedAnalysis, AnalysisSet, ModelResult
from ni_core.outcomes.binary.data import Counts
from ni_core.registry import by_name
from ni_core.scales import SCALES, Scale

STRATIFIED_SCORE = Method(
    "stratified-score",
    "Stratified score test (Miettinen–Nurminen)",
    tuple(SCALES),
    ("miettinen",),
    lambda data, scale: data.score_fit(scale),
)
_MOST_STRATA, _MOST_NODES = 500, 40
_FIRST_NODES = (-9.0, -6.0, -4.0, -3.0, -2.0, -1.0, 1.0, 2.0, 3.0, 4.0, 6.0, 9.0)  # values of the statistic
_LARGEST_LOG = 40.0


@dataclass(frozen=True)
class _ScoredStrata(TrialData):
    methods = by_name(STRATIFIED_SCORE)
    typed_in = False

    def score_fit(self, scale: Scale) -> Fit:
        raise NotImplementedError

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        check_rate_margin(hypothesis)


@dataclass(frozen=True)
class StratifiedCounts(_ScoredStrata):
    strata: Annotated[tuple[Counts, ...], Several("Strata", Part("A stratum", Counts), _MOST_STRATA, 1)]

    kind = "stratified-counts"
    label = "Counts by stratum"

    def score_fit(self, scale: Scale) -> Fit:
        return Counts.stratified(list(self.strata), scale)[1]

    def informative(self, scale: Scale) -> bool:
        return any(stratum.informative(scale) for stratum in self.strata)

    def linked(self, scale: Scale) -> Estimate:
        """The estimate, with the standard error that the width of its 95% interval implies.

        Where a limit is infinite, as when an arm has no events, it is that of the strata added together.
        """
        fit = self.score_fit(scale)
        lower, upper, _ = fit.interval(Hypothesis(scale.neutral, "higher", scale.name, "superiority"))
        width = scale.link(upper) - scale.link(lower)
        if not math.isfinite(width):
            return Counts.total(self.strata).linked(scale)
        return Estimate(scale.link(fit.estimate), width / (2 * critical_value(0.025)))

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        return Counts.stratified_warnings(list(self.strata), scale)


@dataclass(frozen=True)
class StratifiedScore(_ScoredStrata):
    """The statistic `z` at each of some `effects` (on the link scale), in place of counts that could reveal a patient.

    The effects include the margin, no difference and the limits of the planned interval, so the planned analysis is
    that of the counts. Between them the statistic is interpolated.
    """

    scale: Annotated[str, SCALE]
    effects: Annotated[tuple[float, ...], Several("Effects", Number("An effect"), _MOST_NODES, 2)]
    z: Annotated[tuple[float, ...], Several("Statistics", Number("A statistic"), _MOST_NODES, 2)]
    estimate: Annotated[float | None, Number("Estimate", optional=True)]  # None where it is infinite
    approximation: Annotated[Estimate, Part("Estimate on the link scale", Estimate)]
    cautions: Annotated[tuple[str, ...], Several("Warnings", Text("A warning", 400), 3)] = ()

    kind = "stratified-score"
    label = "Stratified score statistic"

    def check(self) -> None:
        if len(self.effects) != len(self.z) or (np.diff(self.effects) <= 0).any():
            raise InputError("effects", "The stratified result is damaged. Read the patient file again.")

    @classmethod
    def of(cls, counts: StratifiedCounts, hypothesis: Hypothesis) -> "StratifiedScore":
        scale, fit = hypothesis.metric, counts.score_fit(hypothesis.metric)
        assert isinstance(fit, ScoreFit)
        edge, critical = _LARGEST_LOG if scale.is_ratio else 1 - 1e-9, critical_value(hypothesis.alpha)

        def effect_at(z: float) -> float:
            return scale.link(solve_effect(fit.statistic, z, scale, fit.estimate))

        exact = [*map(scale.link, (*hypothesis.cut_points, fit.estimate)), effect_at(critical), effect_at(-critical)]
        others = [-edge, edge, *(significant(effect_at(z), 4) for z in _FIRST_NODES)]
        nodes: list[float] = []
        for effect in (*exact, *others):
            if abs(effect) <= edge and all(abs(effect - node) > 1e-6 for node in nodes):
                nodes.append(effect)
        nodes.sort()
        z = [significant(min(max(fit.z(scale.unlink(node)), -1e6), 1e6), 10) for node in nodes]
        estimate = fit.estimate if math.isfinite(fit.estimate) else None
        return cls(
            scale.name, tuple(nodes), tuple(z), estimate, counts.linked(scale), counts.warnings(STRATIFIED_SCORE, scale)
        )

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import PchipInterpolator  # it is slow to load, and keeps the statistic monotone

        return PchipInterpolator(self.effects, self.z)

    def _statistic(self, boundary: float) -> float:
        effect = SCALES[self.scale].link(boundary)
        return float(self._curve(min(max(effect, self.effects[0]), self.effects[-1])))

    def score_fit(self, scale: Scale) -> Fit:
        return ScoreFit(self._statistic, scale, math.inf if self.estimate is None else self.estimate)

    def is_on(self, scale: Scale) -> bool:
        return scale.name == self.scale

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        super().check_hypothesis(hypothesis)
        self.linked(hypothesis.metric)

    def linked(self, scale: Scale) -> Estimate:
        if not self.is_on(scale):
            raise InputError(
                "scale", f"This stratified result is on the {self.scale} scale alone. Read the patient file again."
            )
        return self.approximation

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        return self.cautions


def stratified_score(patients: AnalysisSet) -> ModelResult:
    """A stratum that lacks an arm compares nothing, so it has no weight."""
    strata, treated, outcome = patients.strata, patients.treated, patients.column("outcome")
    cells = (treated * outcome, treated, (1 - treated) * outcome, 1 - treated)
    tables = np.column_stack([np.bincount(strata, cell) for cell in cells])
    sizes = tables[:, [1, 3]]
    compared = sizes.min(axis=1) > 0
    if not compared.any():
        raise InputError("strata", "No stratum has patients in both arms. Check the columns chosen for the strata.")
    notes = []
    if left_out := int(sizes[~compared].sum()):
        notes.append(
            f"Patients in a stratum that has only one arm have no weight in the stratified test: {left_out:,}."
        )
    counts = StratifiedCounts(tuple(Counts(*table) for table in tables[compared]))
    could_reveal_a_patient = (sizes[sizes.sum(axis=1) > 0] < FEW).any()
    if not could_reveal_a_patient:
        return ModelResult(counts, notes=tuple(notes))
    if not counts.informative(patients.hypothesis.metric):  # there is no statistic to save, and the totals say so too
        return ModelResult(StratifiedCounts((Counts.total(counts.strata),)), notes=tuple(notes))
    return ModelResult(StratifiedScore.of(counts, patients.hypothesis), notes=tuple(notes))


def _from_stratum_counts(data: TrialData, strata: Sequence[Labelled]) -> TrialData | None:
    counts = tuple(stratum.data for stratum in strata if isinstance(stratum.data, Counts))
    return StratifiedCounts(counts) if counts else None


SCORE_ACROSS_STRATA = AdjustedAnalysis(
    STRATIFIED_SCORE, stratified_score, _from_stratum_counts, Counts, crosses_strata=True
)
