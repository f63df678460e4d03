"""Asks which columns of a patient file hold an outcome, and what their values mean. No meaning is guessed."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from ni_core.analysis.differences import KOCH, SMALL_SAMPLE
from ni_core.design.analysis_plan import COMPLIER, INTENTION_TO_TREAT
from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.interfaces.columns import Column, PatientFormat
from ni_core.report.blocks import Caution, Note, cautions
from ni_core.tables.patients import doubts, identity, times
from ni_core.tables.patients.arguments import BLANK, DATE_ORDER, LOGGED, ROW_EXPOSURE
from ni_core.tables.patients.baseline import baseline_rows
from ni_core.tables.patients.covariates import may_be_category
from ni_core.tables.patients.planned import likely_header
from ni_core.tables.patients.scope import OCCASIONS
from ni_core.tables.patients.values import categories, likely_columns, measurements
from ni_core.tables.patients.visits import baseline_column
from ni_core.units import TIME_UNITS, Units
from pages.components import display
from pages.components.forms import inputs
from pages.components.uploads.asking import Asker

NO_START, EQUAL_TIMES, NO_BASELINE = "(none: times are durations)", "(the same in every row)", "(not in this file)"
COVARIATES = "Baseline covariates, as fixed in the protocol"
AT_BASELINE = "(the outcome at a baseline visit)"
_VISITS_IN = {"columns": "A column for each visit", "rows": "A row for each visit", "mean": "One column, as their mean"}
_BASELINES = ("baseline", "base")
_STATUS = {"censored": "Censored", "competing": "A competing event, such as death from another cause"}
_MOST_STATUSES = 20


class Outcome(NamedTuple):
    """What a trial wants from a file, for one of its outcomes."""

    layout: PatientFormat
    better: str
    units: Units
    needs_baseline: bool = False
    name: str = ""
    plans: Sequence[Design] = ()  # the present design and, after an amendment, the original one

    @property
    def has_model(self) -> bool:
        return any(design.model or design.analysis.primary == COMPLIER for design in self.plans)

    @property
    def needs_adherence(self) -> bool:
        """Whether the conclusion depends on who adhered."""
        return bool(self.plans) and self.plans[0].analysis.primary != INTENTION_TO_TREAT


class OutcomeQuestions:
    """Gathers one outcome's arguments of `read_patients`, and the covariates with the options of their model."""

    def __init__(self, ask: Asker, outcome: Outcome, number: int = 1) -> None:
        self._ask, self._outcome, self._layout, self._number = ask, outcome, outcome.layout, number
        self.arguments: dict[str, Any] = {
            field.name: getattr(self._layout, field.name) for field in fields(self._layout)
        }
        self.arguments |= dict.fromkeys(self._layout.flags, True) | {"missing": {}}
        self.visits: dict[str, list[str]] = {}  # the follow-up visits, by their column
        self._visits_in: str | None = None
        self.has_several_rows = False  # for a patient of a parallel trial
        self.covariates: list[str] = []
        self.options: dict[str, Any] = {}
        self.plan_columns: dict[str, str] = {}  # by the analysis plan's names
        self._own_columns = [column for column in self._layout.columns if column.holds != "period"]
        self._timed = next((c for c in self._own_columns if c.holds in ("duration", "exposure")), None)

    @property
    def width(self) -> int:
        """The places that `columns` takes, for a file with a row each."""
        return len(self._own_columns) + bool(self._timed)

    @property
    def may_add_rows(self) -> bool:
        return self._timed is not None and self._timed.holds == "exposure"

    @property
    def headers(self) -> list[str]:
        """Of the outcome's own columns, as far as they are chosen."""
        chosen = self.arguments.get("outcome")
        return [header for header in (chosen if isinstance(chosen, list) else [chosen]) if header]

    @property
    def end(self) -> str | None:
        chosen = self._timed and self.arguments.get(self._timed.argument)
        return chosen if isinstance(chosen, str) and chosen != EQUAL_TIMES else None

    def _usual(self, usual: Sequence[str], shares_columns: bool) -> list[str]:
        """A further outcome is not guessed to be in the first one's column, unless it has rows of its own."""
        if self._number == 1 or shares_columns:
            return list(usual)
        return [f"({pattern})_?{self._number}" for pattern in usual]

    def columns(self, places: Sequence[Any], shares_columns: bool = False) -> None:
        if self.arguments.get("repeats", 1) > 1 and not self._visits(places[0]):
            return
        for place, column in zip(places, self._own_columns, strict=False):
            usual = [*column.likely, *(times.ENDS if column is self._timed else ())]
            others = [EQUAL_TIMES] if column.holds == "exposure" else []
            with place:
                chosen = self._ask.column(column.argument, column.label, self._usual(usual, shares_columns), others)
            self.arguments[column.argument] = chosen
        if self.end:
            with places[len(self._own_columns)]:
                self._start(self.end)

    def layout_of_visits(self) -> None:
        """Asked before the columns, which depend on it."""
        if (count := self.arguments.get("repeats", 1)) > 1:
            guess = "columns" if self._ask.file.simulated else None
            self._visits_in = self._ask.radio("visits-in", f"The {count} follow-up values are in", _VISITS_IN, guess)

    def _visits(self, place: Any) -> bool:
        """Asks where the follow-up values are. Returns whether the outcome then has one column."""
        ask, held = self._ask, self._visits_in
        if held == "mean":
            self.arguments["repeats"] = 1
        elif held == "columns":
            label, usual = "Follow-up columns, without baseline", self._usual(["visit\\d+"], False)
            likely = likely_columns(ask.headers, usual) if ask.file.simulated else []
            with place:
                self.arguments["outcome"] = ask.required(
                    label, ask.several("visit-columns", label, ask.headers, likely)
                )
        elif held == "rows":
            left, right = st.columns([1, 2], vertical_alignment="bottom")
            with left:
                usual = [name for name in identity.VISITS if not name.startswith("param")]
                self.arguments["visit"] = column = ask.column("visit", "Visit column", usual)
            with right:
                label = "Follow-up visits, without baseline"
                self.visits = {
                    column: ask.required(label, ask.several(f"visits.{column}", label, ask.values(column)[0]))
                }
        return held in ("rows", "mean")

    def period_columns(self, places: Sequence[Any]) -> None:
        chosen = []
        for period, place in enumerate(places[:2], 1):
            with place:
                chosen.append(self._ask.one(f"period{period}", f"Outcome in period {period}", self._ask.headers))
        self.arguments["outcome"] = chosen

    def own_rows(self, headers: Sequence[str]) -> None:
        self.arguments["where"] = self._ask.rows_where(headers)

    def _start(self, end: str) -> None:
        ask = self._ask
        dated = ask.remembered(f"dated.{end}", lambda: times.holds_dates(ask.table, end))
        guess = ask.likely(times.STARTS) if dated or likely_columns([end], times.ENDS) else NO_START
        start = ask.one(f"start.{end}", "Start date or time", [NO_START, *ask.usual_first(times.STARTS)], guess)
        self.arguments["start"] = None if start == NO_START else start

    def meanings(self) -> None:
        for column in self._own_columns:
            if column is self._timed:
                self._times()
            elif self.headers:
                self._values(column)

    def whether_to_add_rows(self) -> None:
        """Until it is answered, no rows are offered to pick from."""
        if "add_rows" not in self.arguments:
            ways = {True: "Periods, to be added up", False: "Alternatives, to pick from"}
            self.arguments["add_rows"] = self._ask.radio("add-rows", "A patient's several rows are", ways) is not False

    def _values(self, column: Column) -> None:
        if column.holds == "event" or (column.holds == "count" and self._marks_events()):
            self._event(column)
            return
        for header in dict.fromkeys(self.headers):
            self.arguments["missing"][header] = self._ask.missing_codes(header)
        if column.holds == "positive":
            self._logged(self.headers[0])

    def _marks_events(self) -> bool:
        """Rows from a start to a stop mostly hold a status, whose 1 need not be the event."""
        if not self.arguments.get("start"):
            return False
        kinds = {False: "Counts of events", True: "A status: whether the row ends in an event"}
        marks = bool(self._ask.radio(f"marks.{self.headers[0]}", f"{self.headers[0]} holds", kinds))
        if marks:
            self.arguments["add_rows"] = True
        return marks

    def _logged(self, header: str) -> None:
        ask = self._ask

        def suspected() -> bool:
            with suppress(InputError):  # what is no number is asked about, or refused, elsewhere
                if doubts.spread_as_log(measurements(ask.table, header, self.arguments["missing"][header])):
                    return True
            return doubts.named_as_log(ask.table, header)

        doubt = ask.remembered(f"logged.{header}", suspected, self.arguments["missing"][header])
        label = f"{header} looks already logged. Its values are" if doubt else f"The values in {header} are"
        self.arguments["logged"] = ask.radio(f"logged.{header}", label, LOGGED.options, None if doubt else "no")

    def _event(self, column: Column) -> None:
        ask, key = self._ask, ".".join(self.headers)
        found = [ask.values(header) for header in self.headers]
        values = list({value.casefold(): value for own, _ in found for value in own}.values())
        left, middle, right = st.columns(3, vertical_alignment="bottom")
        with left:
            guess = ["yes"] if ask.file.simulated and "yes" in values else []
            events = ask.required(
                column.event_question, ask.several(f"event.{key}", column.event_question, values, guess)
            )
        self.arguments["event"] = events
        others = [value for value in values if value not in events]
        missing: list[str] = []
        if events and "time" in self.arguments:
            missing = self._statuses(key, others)
        elif events:
            missing = self._non_events(key, values, others, middle)
        self.arguments["missing"] |= dict.fromkeys(self.headers, missing)
        if any(has_empty for _, has_empty in found):
            with right:
                meaning = "missing" if ask.file.simulated else None
                self.arguments["blank"] = ask.pick(f"blank.{key}", BLANK.label, BLANK.options, meaning)

    def _non_events(self, header: str, values: list[str], others: list[str], place: Any) -> list[str]:
        """Those of them that are missing."""
        ask, missing = self._ask, []
        plain = [value for value in values if not doubts.is_non_answer(value)]
        if len(plain) > 2:
            with place:
                missing = ask.several(f"missing.{header}", "Values that mean missing; all others mean no", plain)
        if both := [value for value in missing if value not in others]:
            raise InputError(
                "missing", f"“{both[0]}” is chosen both as the outcome and as missing. Remove it from one."
            )
        for value in filter(doubts.is_non_answer, others):
            if ask.radio(f"code.{header}.{value}", f"In {header}, “{value}” means", BLANK.options) == "missing":
                missing = [*missing, value]
        return missing

    def _statuses(self, header: str, others: list[str]) -> list[str]:
        """Sets the competing events, and returns the values that are missing. One other value is censoring."""
        if len(others) > _MOST_STATUSES:
            raise InputError("outcome", f"The column {header} has too many values for a status. Choose another.")
        meanings = _STATUS | {"missing": "Missing"}
        if len(others) > 1:
            st.caption(
                "Censored patients could still have had the event after they were last seen. After a competing event "
                "they could not, and calling it censored can reverse the verdict."
            )
        answers = {
            value: self._ask.radio(f"status.{header}.{value}", f"In {header}, “{value}” means", meanings)
            for value in others
            if len(others) > 1 or doubts.is_non_answer(value)
        }
        self.arguments["competing"] = [value for value, answer in answers.items() if answer == "competing"]
        return [value for value, answer in answers.items() if answer == "missing"]

    def _times(self) -> None:
        ask, units, end = self._ask, self._outcome.units, self.end
        if self.arguments.get("exposure") == EQUAL_TIMES:
            label = units.fill(f"{ROW_EXPOSURE.label} ({{unit}})")
            typed = inputs.number(f"{ask.name}.row-exposure", ROW_EXPOSURE, None, label=label, width=280)
            self.arguments["exposure"] = ask.required(label, typed)
        if not end:
            return
        if not ask.remembered(f"in-days.{end}", lambda: times.in_days(ask.table, end)):
            for header in filter(None, (self.arguments["start"], end)):
                self.arguments["missing"][header] = ask.missing_codes(header)
            self._time_unit(end)
            return
        if self.arguments["start"]:
            self._date_order(self.arguments["start"], end)
        if not units.per_year:
            raise InputError(
                "unit", f"The times in {end} come in days. Set the study's unit to days, weeks, months or years."
            )
        self.arguments["time_factor"] = units.per_year / TIME_UNITS["days"]

    def _date_order(self, start: str, end: str) -> None:
        ask = self._ask
        orders = ask.remembered("orders", partial(times.open_orders, ask.table, start, end), (start, end))
        if len(orders) > 1:
            options = {order: DATE_ORDER.options[order] for order in orders}
            self.arguments["date_order"] = ask.radio(f"order.{start}.{end}", DATE_ORDER.label, options)

    def _time_unit(self, header: str) -> None:
        """The landmark and the rates are in the study's unit, and files are mostly in days."""
        if not (per_year := self._outcome.units.per_year):
            return
        guess = None
        if self.may_add_rows:  # a rate ratio is the same in any unit
            guess = next((unit for unit in TIME_UNITS if unit.removesuffix("s") in header.casefold()), None)
        if self._ask.file.simulated and not guess:
            guess = next(unit for unit, count in TIME_UNITS.items() if count == per_year)
        names = {unit: unit.title() for unit in TIME_UNITS}
        if unit := self._ask.radio(f"unit.{header}", f"The times in {header} are in", names, guess):
            self.arguments["time_factor"] = per_year / TIME_UNITS[unit]

    def planned_covariates(self, has_columns: bool) -> None:
        """The plan adjusts for baseline, so leaving it out must be a choice."""
        ask, chosen = self._ask, [NO_BASELINE]
        if has_columns:
            options = [*self._own_baseline(), *ask.usual_first(_BASELINES), NO_BASELINE]
            guess = likely_columns(ask.headers, self._usual(_BASELINES, False))[:1]
            chosen = ask.required(COVARIATES, ask.several("covariates", COVARIATES, options, guess))
        if chosen == [NO_BASELINE]:
            display.show(
                Caution("The plan adjusts for baseline. Without that column this is not the planned analysis.")
            )
        elif NO_BASELINE in chosen:
            raise InputError("covariates", f"“{NO_BASELINE}” is chosen together with a column. Remove one of them.")
        else:
            display.show(Note("The plan adjusts for the outcome's value at baseline, so the verdict does too."))
            self._covariate_meanings([header for header in chosen if header != AT_BASELINE])
            if AT_BASELINE in chosen and self.headers:
                self.covariates.append(self._at_baseline_visit())

    def _own_baseline(self) -> list[str]:
        """The option of adjusting for the outcome's own baseline row, if the file may have one."""
        has_rows = self.has_several_rows and not self._timed and self._visits_in != "columns"
        return [AT_BASELINE] if self.visits or has_rows else []

    def _baseline_visit(self, likely: str | None = None) -> None:
        ask = self._ask
        left, right = st.columns([1, 2], vertical_alignment="bottom")
        if "visit" not in self.arguments:
            with left:
                self.arguments["visit"] = ask.column("visit", "Visit column", OCCASIONS, fallback=likely)
        column = self.arguments["visit"]
        with left if self.visits else right:
            visits = ask.values(column)[0]
            self.arguments["baseline_visit"] = ask.one(f"baseline-visit.{column}", "Baseline visit", visits)

    def _at_baseline_visit(self) -> str:
        """Asks which visit is baseline, and returns the column that will hold the outcome there."""
        self._baseline_visit()
        return baseline_column(self.headers[0])

    def baseline_of_varying(self, patient: Sequence[str], arguments: dict[str, Any]) -> None:
        """Asks which visit is baseline, if a covariate or a stratification factor differs between a patient's rows."""
        ask, where, missing = self._ask, arguments["where"], self.arguments["missing"]
        chosen = [*self.plan_columns.values(), *self.covariates, arguments.get("strata")]
        headers = [header for header in dict.fromkeys(chosen) if header in ask.headers]
        if (
            "baseline_visit" in self.arguments
            or self._visits_in == "columns"
            or not (headers and self.has_several_rows)
        ):
            return

        def find() -> tuple[list[str], str | None]:
            rows = baseline_rows(ask.table, patient, where, arguments.get("visit"))
            return [
                header for header in headers if rows.varies(header, missing.get(header, ()))
            ], rows.scope.visit_column

        varying, likely = ask.remembered("varying", find, (patient, where, headers, missing))
        if varying:
            display.show(
                Note(f"A patient's rows differ in {', '.join(varying)}. The analysis needs the value before treatment.")
            )
            self._baseline_visit(likely)

    def planned_terms(self) -> None:
        """Asks for the column of each name in the analysis plan. One that only the original plan had may be lacking."""
        ask, (present, *_) = self._ask, self._outcome.plans
        needed = [design.planned_terms for design in self._outcome.plans]
        factors = {name: "Stratification factor" for strata, _ in needed for name in strata}
        covariates = {name: "Covariate" for _, names in needed for name in names}
        required = [name for names in present.planned_terms for name in names]
        places, at_visit = st.columns(3, vertical_alignment="bottom"), None
        for index, (name, role) in enumerate((factors | covariates).items()):
            options = [*(self._own_baseline() if name in covariates else []), *ask.headers]
            with places[index % 3]:
                lacking = [] if name in required else [NO_BASELINE]
                header = ask.one(f"term.{name}", f"{role}: {name}", options + lacking, likely_header(ask.headers, name))
            if header in (*self.headers, self.end) and header:
                raise InputError("covariates", f"{header} holds the outcome, so it cannot be “{name}”. Choose another.")
            if header == AT_BASELINE:
                at_visit = name
            elif header not in (None, NO_BASELINE):
                self.plan_columns[name] = header
        for name in factors:
            if name in self.plan_columns:
                self._spellings(self.plan_columns[name])
        self._covariate_meanings([header for name, header in self.plan_columns.items() if name in covariates])
        if at_visit and self.headers:
            self.plan_columns[at_visit] = self._at_baseline_visit()

    def optional_covariates(self) -> None:
        guess = ["baseline"] if self._ask.file.simulated else []
        self._covariate_meanings(self._ask.several("covariates", COVARIATES, self._ask.headers, guess))
        if self.covariates and "time" not in self.arguments:
            forms = {SMALL_SAMPLE: "Small-sample form (t)", KOCH: "Koch's original (large trials only)"}
            self.options["method"] = self._ask.radio("variance", "Variance", forms, SMALL_SAMPLE)

    def _spellings(self, header: str) -> None:
        """The note that is saved with the model gives only a count, so the values are quoted here."""
        ask = self._ask

        def find() -> list[str]:
            is_text = ask.table[header].dtype.kind == "O"
            return doubts.misspellings(categories(ask.table, header), header) if is_text else []

        display.show(*cautions(ask.remembered(f"spellings.{header}", find)))

    def _covariate_meanings(self, chosen: list[str]) -> None:
        ask, categorical = self._ask, []
        kinds = {True: "Codes for categories", False: "Amounts"}
        for header in chosen:
            if header in (*self.headers, self.end):
                raise InputError("covariates", f"{header} holds the outcome, so it cannot be a covariate. Remove it.")
            name = next((name for name, column in self.plan_columns.items() if column == header), "")
            coded = ask.remembered(f"coded.{header}", partial(may_be_category, ask.table, header, name), name)
            self._spellings(header)
            if coded and ask.radio(f"category.{header}", f"The numbers in {header} are", kinds):
                categorical.append(header)
            elif header != self.arguments.get("start"):
                self.arguments["missing"][header] = ask.missing_codes(header)
        self.covariates = chosen
        self.options["categorical"] = categorical
