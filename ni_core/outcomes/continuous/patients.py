"""A continuous outcome in a patient file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ni_core.arrays import Floats
from ni_core.errors import InputError
from ni_core.interfaces.columns import LIKELY_OUTCOMES, Column, Group, PatientFormat
from ni_core.outcomes.complier import ComplierEffect, allocation_effects, missing_switchers
from ni_core.outcomes.continuous.data import ArmMean, Means


@dataclass(frozen=True)
class ContinuousPatients(PatientFormat):
    repeats: int = 1  # follow-up values, which the reader averages

    columns = (Column("outcome", "Outcome column", "number", LIKELY_OUTCOMES),)

    def arm_summary(self, group: Group) -> ArmMean:
        values = group.column("outcome", 2)
        if np.ptp(values) == 0:
            raise InputError(
                "outcome", f"Every outcome in the arm “{group.name}” is the same. Check the columns chosen."
            )
        return ArmMean(values.mean(), values.std(ddof=1), len(values))

    def summarise(self, experimental: Group, control: Group) -> Means:
        arm_e, arm_c = self.arm_summary(experimental), self.arm_summary(control)
        return Means(arm_e.mean, arm_e.sd, arm_e.n, arm_c.mean, arm_c.sd, arm_c.n)

    def stratum_summary(self, parts: Sequence[Group], whole: Sequence[Group]) -> Means:
        """One stratum's means, SDs and sizes. `parts` are its two arms, and `whole` those of the trial.

        A few equal scores have an SD of 0, so they take their whole arm's. Dropping them would depend on the outcome.
        """

        def mean_sd_and_size(part: Group, arm: Group) -> tuple[float, float, int]:
            values = part.column("outcome", 2)
            values_for_sd = values if np.ptp(values) else arm.values["outcome"]
            return values.mean(), values_for_sd.std(ddof=1), len(values)

        return Means(*mean_sd_and_size(parts[0], whole[0]), *mean_sd_and_size(parts[1], whole[1]))

    def complier_effect(self, design: Floats, outcome: Floats, taken: Floats, weights: Floats) -> ComplierEffect:
        effects = allocation_effects(design, outcome, taken, weights)
        return ComplierEffect(*effects, missing_switchers=missing_switchers(design, taken, weights))

    def figures(self, group: Group) -> dict[str, float]:
        summary = self.arm_summary(group)
        return {"Mean": summary.mean, "SD": summary.sd}
