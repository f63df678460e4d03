"""A binary outcome in a patient file."""

from ni_core.interfaces.columns import LIKELY_OUTCOMES, Column, Group, PatientFormat
from ni_core.outcomes.binary.data import ArmCount, Counts


class BinaryPatients(PatientFormat):
    columns = (Column("outcome", "Outcome column", "event", LIKELY_OUTCOMES),)

    def arm_summary(self, group: Group) -> ArmCount:
        values = group.column("outcome", 1)
        return ArmCount(values.sum(), len(values))

    def summarise(self, experimental: Group, control: Group) -> Counts:
        arm_e, arm_c = self.arm_summary(experimental), self.arm_summary(control)
        return Counts(arm_e.events, arm_e.n, arm_c.events, arm_c.n)

    def figures(self, group: Group) -> dict[str, float]:
        return {"With the outcome": self.arm_summary(group).events}
