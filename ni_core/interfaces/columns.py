"""What an outcome needs from a patient file, and how it sums the patients up."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ni_core.arrays import Floats, Integers
from ni_core.distributions import Estimate
from ni_core.errors import InputError
from ni_core.interfaces.data import ArmSummary, TrialData

LIKELY_OUTCOMES = ("outcome", "aval", "response", "score")


@dataclass(frozen=True)
class Column:
    """A column that an outcome needs. `argument` names it to `read_patients`. An "event" is read as 1 or 0."""

    argument: str
    label: str
    holds: Literal["number", "positive", "duration", "event", "period", "count", "exposure"]
    likely: tuple[str, ...]  # the usual headers, likeliest first
    event_question: str = "Values that mean “had the outcome”"


class Group(NamedTuple):
    """One arm's patients whose outcome is known. `values` holds each column, by its argument.

    It also has the "patient" and any "stratum" or "cluster" of each row, as codes.
    """

    name: str
    values: Mapping[str, Floats]

    @property
    def size(self) -> int:
        return len(self.values["outcome"])

    def without(self, argument: str) -> "Group":
        return Group(self.name, {name: values for name, values in self.values.items() if name != argument})

    def select(self, rows: Integers) -> "Group":
        return Group(self.name, {name: values[rows] for name, values in self.values.items()})

    def column(self, argument: str, fewest: int) -> Floats:
        if len(self.values[argument]) < fewest:
            raise InputError(
                argument, f"The arm “{self.name}” has too few known outcomes to analyse. Check the columns chosen."
            )
        return self.values[argument]


@dataclass(frozen=True)
class PatientFormat(ABC):
    """The layout of one outcome's patient file. A subclass's fields are further arguments of `read_patients`."""

    columns: ClassVar[tuple[Column, ...]]
    flags: ClassVar[tuple[str, ...]] = ()  # arguments of `read_patients` that are True for this format
    takes_strata: ClassVar[bool] = True
    takes_covariates: ClassVar[bool] = True
    fits_clusters: ClassVar[bool] = False  # whether `summarise` allows for clusters, in place of comparing their means

    @classmethod
    def arguments(cls) -> set[str]:
        """The arguments of `read_patients` that choose this format."""
        events = {"event" for column in cls.columns if column.holds == "event"}
        return {column.argument for column in cls.columns} | events | set(cls.flags)

    @abstractmethod
    def summarise(self, experimental: Group, control: Group) -> TrialData: ...

    @abstractmethod
    def figures(self, group: Group) -> dict[str, float]:
        """What to show of an arm, by heading, so that the user can check what was read."""

    def notes(self, groups: Sequence[Group]) -> tuple[str, ...]:
        """Who is left out of the summary, beyond those without an outcome."""
        return ()

    def stratum_summary(self, parts: Sequence[Group], whole: Sequence[Group]) -> TrialData:
        """One stratum's two arms. `whole` holds the same arms across all strata."""
        return self.summarise(*parts)

    def regression(self, groups: Sequence[Group], terms: Floats) -> Estimate | None:
        """The adjusted log ratio, where the outcome has a model of its own in place of Koch's ANCOVA.

        `terms` has a row for each patient of the groups, in their order.
        """
        return None

    def regression_warnings(self, groups: Sequence[Group], terms: Floats) -> tuple[str, ...]:
        return ()

    def complier_effect(self, design: Floats, outcome: Floats, taken: Floats, weights: Floats) -> TrialData | None:
        """The instrumental-variable estimate, or None for an outcome that has none.

        `design` starts with the arm, and `taken` is 1 for the experimental treatment. `weights` stand for the missing.
        """
        return None

    def cluster_terms(self, group: Group) -> tuple[Floats, Floats]:
        """Each patient's outcome and weight. A cluster's mean or rate is Σ outcome / Σ weight."""
        return group.values["outcome"], np.ones(group.size)

    def arm_summary(self, group: Group) -> ArmSummary:
        raise InputError("outcome", "Three arms can be analysed only for a yes-or-no outcome or a mean.")


PERIOD = Column("period", "Period column", "period", ("aperiod", "period", "per", "prd"))


def matched(experimental: Group, control: Group) -> tuple[Group, Group]:
    """The patients who have an outcome on both treatments, in the same order in each group."""
    _, rows_e, rows_c = np.intersect1d(experimental.values["patient"], control.values["patient"], return_indices=True)
    return experimental.select(rows_e), control.select(rows_c)


def by_sequence(changes: Floats, experimental: Group, control: Group) -> tuple[Floats, Floats]:
    """The changes of matched patients who took the experimental treatment first, and of the others."""
    first = experimental.values["period"] < control.values["period"]
    if min(first.sum(), (~first).sum()) < 2:
        raise InputError(
            "period", "Each sequence needs two or more subjects with both periods. Check the columns chosen."
        )
    return changes[first], changes[~first]


def unmatched_note(groups: Sequence[Group]) -> tuple[str, ...]:
    once = len(np.setxor1d(groups[0].values["patient"], groups[1].values["patient"]))
    return (f"Left out for having an outcome on one treatment only: {once:,} of the subjects.",) if once else ()
