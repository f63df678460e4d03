"""A paired binary outcome in a patient file."""

from collections.abc import Sequence

from ni_core.interfaces.columns import LIKELY_OUTCOMES, Column, Group, PatientFormat, matched, unmatched_note
from ni_core.outcomes.paired_binary.data import PairedCounts


class PairedBinaryPatients(PatientFormat):
    columns = (Column("outcome", "Outcome column", "event", LIKELY_OUTCOMES),)
    flags = ("paired",)
    takes_strata = takes_covariates = False

    def summarise(self, experimental: Group, control: Group) -> PairedCounts:
        on_experimental, on_control = (group.column("outcome", 1) == 1 for group in matched(experimental, control))
        return PairedCounts(
            both=(on_experimental & on_control).sum(),
            experimental_only=(on_experimental & ~on_control).sum(),
            control_only=(~on_experimental & on_control).sum(),
            neither=(~on_experimental & ~on_control).sum(),
        )

    def figures(self, group: Group) -> dict[str, float]:
        return {"With the outcome": group.values["outcome"].sum()}

    def notes(self, groups: Sequence[Group]) -> tuple[str, ...]:
        return unmatched_note(groups)
