"""A binary outcome in a patient file."""

from ni_core.arrays import Floats
from ni_core.interfaces.columns import LIKELY_OUTCOMES, Column, Group, PatientFormat
from ni_core.outcomes.binary.complier import ComplierRiskDifference
from ni_core.outcomes.binary.data import ArmCount, Counts
from ni_core.outcomes.complier import allocation_effects


class BinaryPatients(PatientFormat):
    columns = (Column("outcome", "Outcome column", "event", LIKELY_OUTCOMES),)

    def arm_summary(self, group: Group) -> ArmCount:
        values = group.column("outcome", 1)
        return ArmCount(values.sum(), len(values))

    def summarise(self, experimental: Group, control: Group) -> Counts:
        arm_e, arm_c = self.arm_summary(experimental), self.arm_summary(control)
        return Counts(arm_e.events, arm_e.n, arm_c.events, arm_c.n)

    def complier_effect(self, design: Floats, outcome: Floats, on_experimental: Floats) -> ComplierRiskDifference:
        experimental, control = outcome[design[:, 0] == 1], outcome[design[:, 0] == 0]
        counts = Counts(experimental.sum(), len(experimental), control.sum(), len(control))
        return ComplierRiskDifference(*allocation_effects(design, outcome, on_experimental), counts)

    def figures(self, group: Group) -> dict[str, float]:
        return {"With the outcome": self.arm_summary(group).events}
