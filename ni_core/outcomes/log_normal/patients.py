"""A log-normal outcome in a patient file: parallel groups, or a 2×2 crossover with a row for each period."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ni_core.arrays import Floats
from ni_core.errors import InputError
from ni_core.interfaces.columns import PERIOD, Column, Group, PatientFormat, by_sequence, matched, unmatched_note
from ni_core.interfaces.data import TrialData
from ni_core.outcomes.log_normal.data import summary_of

_LIKELY = ("outcome", "aval", "auc", "cmax", "pk", "tit(re|er)", "(ln|log)_?(auc|cmax|pk)")
_OUTCOME = Column("outcome", "Outcome column", "positive", _LIKELY)


def _pooled_variance(first: Floats, second: Floats) -> float:
    """The two samples' sums of squares about their own means, over n_first + n_second - 2 degrees of freedom."""
    sum_of_squares = first.var() * len(first) + second.var() * len(second)
    if sum_of_squares < 1e-20:
        raise InputError("outcome", "The outcome does not vary. Check the columns chosen.")
    return sum_of_squares / (len(first) + len(second) - 2)


class ParallelPatients(PatientFormat):
    columns: ClassVar[tuple[Column, ...]] = (_OUTCOME,)
    flags = ("geometric",)
    takes_strata = takes_covariates = False

    def summarise(self, experimental: Group, control: Group) -> TrialData:
        """The difference between the arms' mean logs, with the pooled variance of the logs."""
        logs_e, logs_c = (np.log(group.column("outcome", 2)) for group in (experimental, control))
        return summary_of(
            logs_e.mean() - logs_c.mean(), _pooled_variance(logs_e, logs_c), (len(logs_e), len(logs_c)), "parallel"
        )

    def figures(self, group: Group) -> dict[str, float]:
        return {"Geometric mean": math.exp(np.log(group.column("outcome", 2)).mean())}

    def cluster_terms(self, group: Group) -> tuple[Floats, Floats]:
        return np.log(group.values["outcome"]), np.ones(group.size)


class CrossoverPatients(ParallelPatients):
    columns = (_OUTCOME, PERIOD)

    def summarise(self, experimental: Group, control: Group) -> TrialData:
        """The log ratio and the within-subject variance (Senn 2002, Cross-over Trials in Clinical Research).

        The estimate is the average of the two sequences' mean log ratios, in which the period effect cancels. A
        subject's log ratio is a difference of two logs, so the within-subject variance is half of its pooled variance.
        """
        test, reference = matched(experimental, control)
        first, second = by_sequence(np.log(test.values["outcome"] / reference.values["outcome"]), test, reference)
        return summary_of(
            (first.mean() + second.mean()) / 2,
            _pooled_variance(first, second) / 2,
            (len(first), len(second)),
            "crossover",
        )

    def notes(self, groups: Sequence[Group]) -> tuple[str, ...]:
        return unmatched_note(groups)
