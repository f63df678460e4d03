"""A time-to-event outcome in a patient file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ni_core.arrays import Floats
from ni_core.distributions import Estimate
from ni_core.errors import InputError
from ni_core.inputs import POSITIVE, Number
from ni_core.interfaces.columns import Column, Group, PatientFormat
from ni_core.interfaces.data import CROSSED
from ni_core.outcomes.time_to_event.cox import Cox
from ni_core.outcomes.time_to_event.data import EventRates
from ni_core.outcomes.time_to_event.kaplan_meier import Curve, kaplan_meier
from ni_core.outcomes.time_to_event.sandwich import sandwich
from ni_core.outcomes.time_to_event.survival import (
    FEW_FOR_COX,
    ArmAtLandmark,
    AtLandmark,
    ClusteredSurvival,
    SurvivalEstimates,
    landmark_with_clusters,
)

_EVENTS_A_TERM = 10
_RESIDUE = 1.5e-8  # times that differ by less than this share are tied, as in R's survival package


def tied(groups: Sequence[Group], marks: Sequence[float] = ()) -> list[Group]:
    """The groups, with times that differ only by rounding error made equal: to each other, and to 0 or any `marks`.

    Each run of nearly equal times takes its first value or, if a mark falls in it, that mark.
    """
    marks = [0.0, *marks]
    times = np.unique(np.concatenate([marks, *(group.column("time", 1) for group in groups)]))
    starts = np.append(True, np.diff(times) > _RESIDUE * np.maximum(times[1:], np.median(times)))
    run = np.cumsum(starts) - 1
    common = times[starts]
    common[run[np.searchsorted(times, marks)]] = marks
    return [
        Group(group.name, {**group.values, "time": common[run[np.searchsorted(times, group.values["time"])]]})
        for group in groups
    ]


def curve_of(group: Group) -> Curve:
    return kaplan_meier(group.values["time"], group.values["outcome"], group.values.get("competing", 0))


def _model(groups: Sequence[Group], covariates: Floats | None = None, efron: bool = True) -> Cox:
    """The Cox model of the arm and any covariates, stratified if the groups have a stratum column."""

    def joined(name: str) -> Floats:
        return np.concatenate([group.values[name] for group in groups])

    arm = np.repeat([1.0, 0.0], [group.size for group in groups])
    terms = arm[:, None] if covariates is None else np.column_stack([arm, covariates])
    stratum = joined("stratum") if "stratum" in groups[0].values else None
    return Cox(joined("time"), joined("outcome"), terms, stratum, efron)


def _allowing_for_clusters(plain: SurvivalEstimates, model: Cox, groups: Sequence[Group]) -> ClusteredSurvival:
    """The estimates with a cluster-robust standard error in place of the model's own.

    The patients' score residuals and parts of the information are summed by cluster, and `sandwich` gives the formulas.
    """
    codes = [np.unique(group.values["cluster"], return_inverse=True)[1] for group in groups]
    for group, arm_codes in zip(groups, codes, strict=True):
        if not arm_codes.any():
            raise InputError(
                "cluster", f"The arm “{group.name}” has fewer than two clusters. Check the columns chosen."
            )
    if not plain.efron:
        raise InputError(
            "cluster",
            "The hazard ratio is infinite or zero, as when an arm has no events, and no exact test allows for "
            "clusters. Check the columns chosen, or wait for more events.",
        )

    def by_cluster(by_patient: Floats) -> list[Floats]:
        arms = zip(codes, np.split(by_patient, [groups[0].size]), strict=True)
        return [np.bincount(arm_codes, values).astype(float) for arm_codes, values in arms]

    scores, information = map(by_cluster, model.contributions(plain.efron.value))
    cr2_error, cr3_error, df = map(float, sandwich(scores, information))
    if not cr2_error > _RESIDUE * plain.efron.standard_error:
        raise InputError(
            "cluster",
            "The clusters do not vary, or only one in an arm was followed until any event, so there is no interval. "
            "Check the columns chosen.",
        )
    robust = Estimate(plain.efron.value, cr2_error)
    return ClusteredSurvival(
        **vars(replace(plain, efron=robust, breslow=None, proportionality_p_value=None)),
        clusters=tuple(map(len, scores)),
        jackknife_error=cr3_error,
        df=df,
    )


@dataclass(frozen=True)
class SurvivalPatients(PatientFormat):
    landmark: float | None = None
    strata: str | Sequence[str] | None = None

    columns = (
        Column("time", "Time column", "duration", ("aval", "time", "futime", "lenfol", "days", "months")),
        Column(
            "outcome",
            "Event or censoring column",
            "event",
            ("cnsr", "status", "event", "outcome", "fstat", "censor", "censored"),
            "Values that mean the event happened (in ADaM's CNSR, 0)",
        ),
    )

    fits_clusters = True

    @property
    def _stratified_by(self) -> str:
        return (self.strata if isinstance(self.strata, str) else CROSSED.join(self.strata or ()))[:200]

    def _at_landmark(self, groups: Sequence[Group], curves: Sequence[Curve]) -> AtLandmark | None:
        landmark = self.landmark
        if landmark is None or not all(curve.reaches(landmark) for curve in curves):
            return None
        experimental, control = (
            ArmAtLandmark(
                *curve.at(landmark),
                curve.events[curve.times <= landmark].sum(),
                (group.values["time"] >= landmark).sum(),
            )
            for group, curve in zip(groups, curves, strict=True)
        )
        return AtLandmark(landmark, experimental, control)

    def summarise(self, experimental: Group, control: Group) -> SurvivalEstimates:
        landmark = Number("The landmark", POSITIVE, optional=True).clean("landmark", self.landmark)
        clustered = "cluster" in control.values
        if clustered and landmark:
            raise landmark_with_clusters()
        groups = tied((experimental, control), [landmark] if landmark else [])
        curves = [curve_of(group) for group in groups]
        if not (last := min(curve.last for curve in curves)):
            raise InputError("time", "Every time in one arm is zero. Check the columns chosen.")
        model = _model(groups)
        efron = model.fit()
        estimates = SurvivalEstimates(
            EventRates(*(group.values[name].sum() for group in groups for name in ("outcome", "time"))),
            experimental.size,
            control.size,
            _rounded_down(last),
            efron,
            efron and _model(groups, efron=False).fit(),
            model.proportionality_p_value(efron.value) if efron else None,
            self._at_landmark(groups, curves),
            self._stratified_by if "stratum" in control.values else "",
            tuple(group.values["competing"].sum() for group in groups if "competing" in group.values),
        )
        if estimates.stratified_by:
            return replace(estimates, unstratified=self.summarise(*(group.without("stratum") for group in groups)))
        return _allowing_for_clusters(estimates, model, groups) if clustered else estimates

    def figures(self, group: Group) -> dict[str, float]:
        time, event = group.column("time", 1), group.values["outcome"]
        counts = {"Events": event.sum()}
        if "competing" in group.values:
            counts["Competing events"] = group.values["competing"].sum()
        return counts | {"Censored": len(event) - sum(counts.values()), "Longest time": time.max()}

    def regression(self, groups: Sequence[Group], terms: Floats) -> Estimate:
        """The log hazard ratio from a Cox model of the arm and these covariates, with Efron's handling of ties."""
        if log_hazard_ratio := _model(tied(groups), terms).fit():
            return log_hazard_ratio
        raise InputError(
            "covariates",
            "The Cox model has no finite estimate: an arm has no events, or a covariate reveals the arm. Use fewer "
            "covariates.",
        )

    def regression_warnings(self, groups: Sequence[Group], terms: Floats) -> tuple[str, ...]:
        events = [group.values["outcome"].sum() for group in groups]
        if min(events) >= FEW_FOR_COX and sum(events) >= _EVENTS_A_TERM * (terms.shape[1] + 1):
            return ()
        return (
            f"An arm has fewer than {FEW_FOR_COX} events, or there are fewer than {_EVENTS_A_TERM} for each term of "
            "the model, so this interval may be too narrow. Use fewer covariates.",
        )


def _rounded_down(time: float) -> float:
    """The time, rounded down to two significant digits, so that what is saved is no patient's own time."""
    step = 10.0 ** (np.floor(np.log10(time)) - 1)
    return float(f"{np.floor(time / step + 1e-9) * step:.2g}")
