"""What was read from a patient file."""

from typing import TYPE_CHECKING

from ni_core.report import numbers
from ni_core.report.blocks import Block, Table, cautions
from ni_core.three_arm.arms import ArmSummary

if TYPE_CHECKING:
    from ni_core.tables.patients import Patients


def _cells(arm: ArmSummary) -> list[str]:
    return [numbers.number(value, 4) for value in vars(arm).values()]


def counts_read(patients: "Patients") -> list[Block]:
    header = [
        "Arm",
        *(("With the outcome",) if patients.binary else ("Mean", "SD")),
        "Outcome known",
        "Outcome missing",
    ]
    arms = zip(patients.arms, patients.summaries(), patients.missing, strict=True)
    rows = [[name, *_cells(summary), f"{missing:,}"] for name, summary, missing in arms]
    return [Table(f"Read from {len(patients.table):,} rows", header, rows), *cautions(patients.warnings)]
