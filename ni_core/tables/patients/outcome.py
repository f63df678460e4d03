"""Reads the columns that make up a patient's outcome, and refuses what does not fit."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ni_core.arrays import Floats
from ni_core.errors import InputError
from ni_core.interfaces.columns import Column
from ni_core.tables.formats.reading import source_row
from ni_core.tables.patients import doubts, times
from ni_core.tables.patients.arguments import Arguments
from ni_core.tables.patients.values import as_list, categories, measurements, yes_or_no

_MOST_EVENTS = 100_000
_LARGEST_LOG = 100
_LOG_OF_BASE = {"ln": 1.0, "log10": np.log(10), "log2": np.log(2)}
_PASS_LOGGED = 'Pass logged="ln", "log10", "log2" or "no".'


@dataclass
class OutcomeReader:
    """`unseen` marks the patients who lack the rows picked. What the user should check is added to `notes`."""

    table: pd.DataFrame
    asked: Arguments
    missing: Mapping[str, Collection[object]]
    unseen: Any
    notes: list[str]
    span: times.Span | None = None

    def _codes(self, name: str) -> Collection[object]:
        return self.missing.get(name.casefold(), ())

    def _refuse(self, bad: Any, field: str, name: str, values: Floats, rule: str) -> None:
        if bad.any():
            raise InputError(
                field,
                f"Row {source_row(self.table, int(bad.argmax()))}, column {name}: the value is {values[bad][0]:g}. "
                f"{rule}. Correct it, or declare it missing.",
            )

    def outcome(self, column: Column, name: str) -> dict[str, Floats]:
        if self.asked.event is not None:
            return self._status(name)
        values = self._measured(name)
        if column.holds == "positive":
            values = self._unlogged(name, values)
            self._refuse(values <= 0, "outcome", name, values, "A logarithm needs a value above zero")
        elif column.holds == "count":
            bad = (values < 0) | (values > _MOST_EVENTS) | (np.floor(values) < values)
            self._refuse(bad, "outcome", name, values, f"A count is a whole number from 0 to {_MOST_EVENTS:,}")
        return {"outcome": values}

    def _measured(self, name: str) -> Floats:
        return self._checked_for_codes(name, measurements(self.table, name, self._codes(name)))

    def _checked_for_codes(self, name: str, values: Floats) -> Floats:
        suspects = doubts.suspect_values(self.table, name, values)
        if name.casefold() not in self.missing and (unasked := list(filter(doubts.is_non_answer, suspects))):
            raise InputError(
                "missing",
                f"The column {name} has a value labelled “{unasked[0]}”, which the file does not declare missing. Say "
                "whether it is missing, or a real value.",
                f"Pass missing={{{name!r}: {unasked!r}}}, or an empty list there if it is real.",
            )
        self.notes += doubts.taken_as_measured(name, suspects)
        return values

    def _unlogged(self, name: str, values: Floats) -> Floats:
        logged = self.asked.logged
        if logged in _LOG_OF_BASE:
            self._refuse(np.abs(values) > _LARGEST_LOG, "logged", name, values, "That is too large to be a logarithm")
            return np.exp(values * _LOG_OF_BASE[logged])
        if not logged and doubts.named_as_log(self.table, name):
            message = f"By its name, the column {name} is already logged. Say whether it is, and to which base."
            raise InputError("logged", message, _PASS_LOGGED)
        if not logged and doubts.spread_as_log(values):
            self._warn(f"The values in {name} look like logarithms, but were taken as measured.", _PASS_LOGGED)
        return values

    def _warn(self, note: str, hint: str) -> None:
        """For a question that the app asks, and that a script has left open."""
        self.notes.append(note)
        warnings.warn(f"{note} {hint}", stacklevel=2)

    def _status(self, name: str) -> dict[str, Floats]:
        asked, found = self.asked, categories(self.table, name)
        event = asked.event if asked.competing is None else as_list(asked.event)
        values = yes_or_no(self.table, "event", name, event, self._codes(name))
        empty = (found.codes < 0) & ~self.unseen
        if not asked.blank and empty.any() and not (values == 0).any():
            raise InputError(
                "blank",
                f"The column {name} holds only the event and empty cells. Say whether an empty cell means no, or "
                "missing.",
                'Pass blank="no" or blank="missing".',
            )
        others = [found.names[code] for code in np.unique(found.codes[values == 0])]
        if asked.time and not asked.recurrent and asked.competing is None and len(others) > 1:
            self._warn(
                f"In {name}, {', '.join(f'“{other}”' for other in others[:8])} were all taken as censored. If one is a "
                "competing event, such as death from another cause, the risk is overstated.",
                "Name those in competing=, or pass competing=[] if none competes.",
            )
        elif name.casefold() not in self.missing and (unknown := list(filter(doubts.is_non_answer, others))):
            self.notes.append(f"In {name}, “{unknown[0]}” was counted as no event. If it means missing, declare it so.")
        values = np.where(empty & (asked.blank == "no"), 0.0, values)
        if asked.competing is None or not as_list(asked.competing):
            return {"outcome": values}
        competing = found.among(as_list(asked.competing))
        if (competing & (values != 0)).any():
            raise InputError(
                "competing", f"A competing value of {name} is also the event, or missing. Choose one meaning."
            )
        return {"outcome": values, "competing": np.where(np.isnan(values), np.nan, competing)}

    def time(self, column: Column) -> Floats:
        """To the event, or at risk, in the design's unit."""
        asked = self.asked
        if asked.end is None:
            return np.full(len(self.table), float(asked.exposure or 1) * asked.time_factor)
        if asked.start is None:
            values = self._checked_for_codes(asked.end, times.lengths(self.table, asked.end, self._codes(asked.end)))
        else:
            self.span = times.span_of(self.table, asked.start, asked.end, self.missing, asked.date_order)
            self._checked_for_codes(asked.start, self.span.start)
            values = self._checked_for_codes(asked.end, self.span.end) - self.span.start
            values = values.round(9)  # so that equal times tie, whatever their starts
        self._refuse(values < 0, column.argument, asked.end, values, "A time cannot be negative")
        if column.holds == "exposure" and not asked.add_rows:
            self._refuse(values == 0, column.argument, asked.end, values, "A time at risk must be above zero")
        return values * asked.time_factor
