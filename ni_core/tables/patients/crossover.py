"""A 2×2 crossover's periods and sequences, and the larger designs that must not pass for one."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ni_core.arrays import Floats
from ni_core.errors import InputError
from ni_core.tables.formats.reading import source_row
from ni_core.tables.patients import identity
from ni_core.tables.patients.values import categories, header_of

SEQUENCES = ("sequence", "seq", "trtseq[pa]")


def _replicate(sign: str) -> InputError:
    return InputError(
        "period",
        f"This is a replicate design: {sign}. Only a 2×2 crossover or parallel groups can be analysed here, and two "
        "periods picked from a replicate design are neither. Use software for replicate designs, such as R's "
        "replicateBE.",
    )


def refuse_replicate_sequences(table: pd.DataFrame, sequence: str) -> None:
    names = categories(table, sequence).names
    spelt = [re.sub(r"[\W_]", "", name.upper()) for name in names]
    if all(re.fullmatch("[A-Z]{3,6}", letters) for letters in spelt) and len(set("".join(spelt))) == 2:
        raise _replicate(f"its sequences are {', '.join(sorted(names)[:4])}")


def refuse_replicate(
    table: pd.DataFrame, identifier: Sequence[str], arm: str, period: str, where: Mapping[str, object]
) -> None:
    """Whichever of a subject's periods are picked. Other conditions count, as a file may hold several studies."""
    treated = (categories(table, period).codes >= 0) & (categories(table, arm).codes >= 0)
    rows = table[treated]
    if len(categories(rows, period).names) <= 2:
        return
    kept = np.ones(len(rows), dtype=bool)
    occasion = identity.patient_codes(rows, [*identifier, period])
    subject = identity.patient_codes(rows, identifier)
    for column, wanted in where.items():
        codes = categories(rows, column).codes
        if identity.is_constant(subject, codes) or not identity.is_constant(occasion, codes):
            kept &= identity.matches(categories(table, column), column, wanted)[treated]
    given = pd.DataFrame({"subject": subject, "arm": categories(rows, arm).codes, "occasion": occasion})[kept]
    given = given.drop_duplicates()
    crossed = given.groupby("subject")["arm"].transform("nunique") > 1
    repeats = given[crossed & given.duplicated(["subject", "arm"])]
    # One subject's slip is no design, and is refused later with its row.
    if 4 * repeats["subject"].nunique() > given["subject"].nunique():
        raise _replicate("subjects take the same treatment in more than one period")


def periods(table: pd.DataFrame, name: str) -> Floats:
    found = categories(table, name)
    if len(found.names) != 2:
        raise InputError(
            "period",
            f"The column {name} has {len(found.names)} periods, and only a 2×2 crossover can be analysed here. Check "
            "the column, and leave out any rows that are not periods of treatment.",
        )
    return np.where(found.codes < 0, np.nan, np.argsort(np.argsort(found.names))[found.codes])


def check_rows(table: pd.DataFrame, arm: Any, values: dict[str, Any], sequence: str | None) -> None:
    twice = pd.DataFrame({"patient": values["patient"], "arm": arm}).duplicated()
    if twice.any():
        row = source_row(table, int(twice.argmax()))
        raise InputError(
            "arm",
            f"Row {row}: this subject has the same treatment in both periods, as in a replicate design, which is not "
            "analysed here. Choose the column of the treatment given in each period.",
        )
    if sequence is not None:
        order, stated = (arm == values["period"]).astype(np.int64), categories(table, sequence).codes
        if not (identity.is_constant(stated, order) and identity.is_constant(order, stated)):
            raise InputError(
                "sequence", f"The column {sequence} disagrees with the periods and treatments. Check all three."
            )


def check_columns(table: pd.DataFrame, outcomes: Sequence[str]) -> None:
    """Of a file with a column for each period."""
    if len(outcomes) > 2:
        raise InputError(
            "outcome",
            f"There are {len(outcomes)} periods, as in a replicate design. Only a 2×2 crossover can be analysed here.",
        )
    if header_of(table, outcomes[0]) == header_of(table, outcomes[1]):
        raise InputError("outcome", f"The column {outcomes[0]} is chosen for both periods. Choose one for each.")


def period_warning(arm: Any, values: Mapping[str, Any]) -> list[str]:
    """For outcomes that are compared as pairs, which cancels an effect of period only between equal sequences."""
    first = np.bincount(arm[values["period"] == 0], minlength=2)
    if abs(first[0] - first[1]) <= 0.1 * first.sum():
        return []
    return [
        f"The sequences are unequal, with {first[0]:,} and {first[1]:,} subjects. The treatments are compared as "
        "pairs, so any difference between the periods biases the result."
    ]
