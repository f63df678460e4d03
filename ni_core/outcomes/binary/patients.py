"""A binary outcome in a patient file."""

import math

from ni_core.arrays import Floats
from ni_core.distributions import Estimate
from ni_core.interfaces.columns import LIKELY_OUTCOMES, Column, Group, PatientFormat
from ni_core.outcomes.binary.complier import ComplierRiskDifference, variance_from_weighting
from ni_core.outcomes.binary.data import ArmCount, Counts
from ni_core.outcomes.complier import allocation_effects, missing_switchers


class BinaryPatients(PatientFormat):
    columns = (Column("outcome", "Outcome column", "event", LIKELY_OUTCOMES),)

    def arm_summary(self, group: Group) -> ArmCount:
        values = group.column("outcome", 1)
        return ArmCount(values.sum(), len(values))

    def summarise(self, experimental: Group, control: Group) -> Counts:
        arm_e, arm_c = self.arm_summary(experimental), self.arm_summary(control)
        return Counts(arm_e.events, arm_e.n, arm_c.events, arm_c.n)

    def complier_effect(
        self, design: Floats, outcome: Floats, taken: Floats, weights: Floats
    ) -> ComplierRiskDifference:
        counts = []
        for arm in (design[:, 0] == 1, design[:, 0] == 0):
            risk = (outcome * weights)[arm].sum() / weights[arm].sum()
            counts += [round(risk * arm.sum()), int(arm.sum())]
        itt, uptake, correlation, df = allocation_effects(design, outcome, taken, weights)
        if added := variance_from_weighting(design[:, 0], outcome, taken, weights):
            wider = Estimate(itt.value, math.sqrt(itt.variance + added))
            itt, correlation = wider, correlation * itt.standard_error / wider.standard_error
        return ComplierRiskDifference(
            itt, uptake, correlation, df, Counts(*counts), missing_switchers=missing_switchers(design, taken, weights)
        )

    def figures(self, group: Group) -> dict[str, float]:
        return {"With the outcome": self.arm_summary(group).events}
