"""Paired or crossover measurements in a patient file."""

import math
from collections.abc import Sequence
from typing import ClassVar

from ni_core.arrays import Floats
from ni_core.errors import InputError
from ni_core.interfaces.columns import (
    LIKELY_OUTCOMES,
    PERIOD,
    Column,
    Group,
    PatientFormat,
    by_sequence,
    matched,
    unmatched_note,
)
from ni_core.outcomes.paired_continuous.data import PairedMeans


class PairedPatients(PatientFormat):
    columns: ClassVar[tuple[Column, ...]] = (Column("outcome", "Outcome column", "number", LIKELY_OUTCOMES),)
    flags: ClassVar[tuple[str, ...]] = ("paired",)
    takes_strata = takes_covariates = False

    def _samples(self, differences: Floats, experimental: Group, control: Group) -> Sequence[Floats]:
        return [differences]

    def summarise(self, experimental: Group, control: Group) -> PairedMeans:
        """The mean of the patients' differences, experimental less control, and their SD.

        In a crossover, the mean is the unweighted mean of the two sequences' means, and the variance is pooled within
        the sequences, on (patients - sequences) degrees of freedom.
        """
        on_experimental, on_control = matched(experimental, control)
        differences = on_experimental.column("outcome", 2) - on_control.values["outcome"]
        samples = self._samples(differences, on_experimental, on_control)
        if (sum_of_squares := sum(sample.var() * len(sample) for sample in samples)) < 1e-20:
            raise InputError("outcome", "Every patient has the same difference. Check the columns chosen.")
        mean = sum(sample.mean() for sample in samples) / len(samples)
        return PairedMeans(mean, math.sqrt(sum_of_squares / (on_experimental.size - len(samples))), *map(len, samples))

    def figures(self, group: Group) -> dict[str, float]:
        return {"Mean": group.column("outcome", 2).mean()}

    def notes(self, groups: Sequence[Group]) -> tuple[str, ...]:
        return unmatched_note(groups)


class CrossoverMeansPatients(PairedPatients):
    columns = (*PairedPatients.columns, PERIOD)
    flags = ()

    def _samples(self, differences: Floats, experimental: Group, control: Group) -> Sequence[Floats]:
        """Averaging the two sequences' means takes out the effect of period."""
        return by_sequence(differences, experimental, control)
