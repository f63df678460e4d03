"""The analyses that can carry the claim when patients take the other arm's treatment."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

import ni_core as ni
from ni_core.analysis.analysis import Analysis
from ni_core.arrays import Floats
from ni_core.hypothesis import INFLATION, POWER_SHORTFALL
from ni_core.interfaces.columns import Group
from ni_core.options import PrimaryAnalysis
from tools.calibration.cells import ALPHA, STANDARD_ERRORS, Cell, Expected, Verdict
from tools.calibration.switching import Patients, Scenario, patients

_RUNS, _RUNS_WITHOUT_REGRESSION = 2500, 10_000
GRID = f"""\
- **Complier effect**: in these rows every false claim counts, with or without a warning. Sicker participants are
  likelier to switch, in one arm or in both, and the uptake is from 0.2 to 0.85. Arms range from 12 + 12 to 600 + 200,
  with risks of 2% to 40%, SDs from 1:3 to 3:1, and up to 5 covariates. The effect differs with severity, and its mean
  among the compliers is on the margin. Each cell has {_RUNS:,} trials.
"""
_SECTION = f"""\
### Non-adherence

**The per-protocol analysis does not control the type I error rate when sicker participants switch more often, and
neither does requiring both it and the intention-to-treat analysis.** If the sicker participants of the experimental arm
take control, the per-protocol analysis compares that arm's healthier participants with the whole control arm. Both
approaches hold their level when switching is unrelated to prognosis. The complier effect holds it in either case.

In the table, 15% of the experimental arm take control, unless the row gives each arm's share. The binary outcome has a
risk of 22% and a non-inferiority margin of 10 percentage points, and the continuous outcome has a margin of 0.4 SD.
Each SD of a participant's severity multiplies the odds of the event by 2.7, or raises the continuous outcome by 0.6 SD.
Where sicker participants switch, severity has a correlation of 0.7 with the inclination to do so. Each trial has the
size that `sample_size` gives for its analysis. A type I error rate is measured in {_RUNS_WITHOUT_REGRESSION:,} trials
with the complier effect on the margin, and a power in {_RUNS:,} trials with the treatments equal. The sample size takes
switching to be unrelated to prognosis, so the power can fall a little short when many sicker participants take control.

Every expectation is checked, including the failures. A rate that is expected to exceed 3% must do so by
{STANDARD_ERRORS} standard errors. Any other must be within {STANDARD_ERRORS} standard errors of its range, which for a
stated type I error rate is a factor of 1.2 either way.

| Analysis and scenario | Expected | Measured | As expected |
|---|---|---|---|
"""


def section(rows: list[str]) -> str:
    return _SECTION + "".join(f"{row}\n" for row in rows)


@cache
def design_of(scenario: Scenario, primary: PrimaryAnalysis) -> ni.Design:
    is_binary, control = scenario.outcome == "binary", scenario.control
    return ni.Design(
        ni.Binary(control, control) if is_binary else ni.Continuous(0, 0, 1, scenario.spread),
        ni.Hypothesis(scenario.margin, "lower"),
        analysis=ni.AnalysisPlan(primary=primary),
        non_adherence=ni.NonAdherence(*scenario.non_adherence),
    )


def analyses(design: ni.Design, trial: Patients) -> Iterator[Analysis]:
    """The primary analyses that a patient file would get, without the time that reading a table takes."""
    patient_format = design.endpoint.patient_format

    def compared(included: Floats) -> Analysis:
        groups = (Group("", {"outcome": trial.outcome[(trial.treated == arm) & (included == 1)]}) for arm in (1, 0))
        return design.analysed(patient_format.summarise(*groups))

    if design.analysis.primary == "complier":
        matrix = np.column_stack([trial.treated, np.ones(len(trial.treated)), trial.covariates])
        effect = patient_format.complier_effect(matrix, trial.outcome, trial.taken, np.ones(len(matrix)))
        assert effect is not None
        yield ni.analyze(effect, design.hypothesis)
    if design.analysis.primary in ("intention-to-treat", "both"):
        yield compared(np.ones(len(trial.treated)))
    if design.analysis.primary in ("per-protocol", "both"):
        yield compared(1.0 * (trial.taken == trial.treated))


def _verdict(design: ni.Design, counts_warnings: bool, trial: Patients) -> Verdict:
    try:
        found = list(analyses(design, trial))
    except ni.InputError:  # as when the uptake is not positive
        return Verdict(False, counts_warnings)
    return Verdict(all(each.shown for each in found), counts_warnings and any(each.level_warnings for each in found))


def _sizes(scenario: Scenario, primary: PrimaryAnalysis) -> tuple[int, int]:
    if scenario.sizes:
        return scenario.sizes
    size = ni.sample_size(design_of(scenario, primary))
    return size.experimental, size.control


def _cell(name: str, scenario: Scenario, primary: PrimaryAnalysis, effect: float, ordinary: bool = False) -> Cell:
    judge = partial(_verdict, design_of(scenario, primary), ordinary)
    draw = partial(patients, scenario, _sizes(scenario, primary), effect)
    setting = f"{scenario}, primary {primary}, effect {effect}"
    return Cell(name, setting, judge, draw, ordinary=ordinary, runs=0 if ordinary else _RUNS)


BINARY, CONTINUOUS = Scenario("binary", 0.1, (0.15, 0.0)), Scenario("continuous", 0.4, (0.15, 0.0))


def _complier_scenarios(usual: Scenario) -> Iterator[Scenario]:
    yield usual
    yield replace(usual, non_adherence=(0.0, 0.3), sizes=(150, 150))
    yield replace(usual, non_adherence=(0.2, 0.2), sizes=(100, 200), opposed=True)
    yield replace(usual, non_adherence=(0.8, 0.0), sizes=(200, 200))
    yield replace(usual, non_adherence=(0.4, 0.4), sizes=(150, 150), covariates=1)
    yield replace(usual, sizes=(150, 150), covariates=3)
    if usual.outcome == "binary":
        small = replace(usual, margin=0.2, control=0.4)
        yield replace(small, non_adherence=(0.2, 0.1), sizes=(20, 20))
        yield replace(small, non_adherence=(0.3, 0.0), sizes=(40, 20), covariates=5)
        rare = replace(usual, margin=0.03, control=0.02)
        yield replace(rare, sizes=(300, 300))
        yield replace(rare, non_adherence=(0.5, 0.0), sizes=(600, 200))
        yield replace(rare, non_adherence=(0.1, 0.2), sizes=(100, 300), covariates=2)
        yield replace(rare, margin=0.08, sizes=(120, 60), covariates=3)
    else:
        small = replace(usual, margin=1.0)
        yield replace(small, non_adherence=(0.2, 0.1), sizes=(12, 12))
        yield replace(small, non_adherence=(0.3, 0.0), sizes=(20, 20), covariates=5)
        yield replace(small, non_adherence=(0.2, 0.0), sizes=(15, 45), spread=3.0)
        yield replace(small, non_adherence=(0.1, 0.1), sizes=(45, 15), spread=1 / 3, opposed=True)
        yield replace(usual, non_adherence=(0.3, 0.3), sizes=(50, 100), spread=2.0, covariates=2)


def _expected_error_rate(scenario: Scenario, primary: PrimaryAnalysis) -> Expected:
    if primary == "intention-to-treat":
        design = design_of(scenario, primary)
        truth = design.endpoint.with_effect(scenario.margin, design.hypothesis.metric)
        stated = ni.power(design, *_sizes(scenario, primary), truth=truth)
        return Expected(f"Type I error rate of {stated:.1%}, as stated", stated / INFLATION, stated * INFLATION)
    bar = INFLATION * ALPHA
    if not scenario.selection:
        return Expected("Type I error rate of at most 3%", 0, bar)
    return Expected("**Fails**: type I error rate above 3%", bar, 1, must_be_shown=True)


def _in_words(analysis: str, scenario: Scenario) -> str:
    parts = [scenario.outcome, "sicker participants switch" if scenario.selection else "switching at random"]
    if scenario.non_adherence != BINARY.non_adherence:
        parts.append("{:.0%} and {:.0%}".format(*scenario.non_adherence))
    if scenario.spread != 1:
        parts.append(f"SDs of {scenario.spread:g}:1")
    if scenario.covariates:
        parts.append("with a covariate")
    return f"{analysis}: {', '.join(parts)}"


def _error_rate_cells() -> Iterator[Cell]:
    names: dict[PrimaryAnalysis, str] = {
        "intention-to-treat": "Intention to treat",
        "per-protocol": "Per protocol",
        "both": "Intention to treat and per protocol",
    }
    for primary, name in names.items():
        for usual in (BINARY, CONTINUOUS):
            for scenario in (usual, replace(usual, selection=0.0)):
                cell = _cell(_in_words(name, scenario), scenario, primary, scenario.margin)
                expected = _expected_error_rate(scenario, primary)
                yield replace(cell, expected=expected, runs=_RUNS_WITHOUT_REGRESSION, quick=scenario == BINARY)


def _power_cells() -> Iterator[Cell]:
    scenarios = (
        BINARY,
        replace(BINARY, non_adherence=(0.15, 0.15)),
        replace(BINARY, non_adherence=(0.0, 0.3)),
        CONTINUOUS,
        replace(CONTINUOUS, non_adherence=(0.4, 0.0)),
        replace(CONTINUOUS, non_adherence=(0.0, 0.3)),
        replace(CONTINUOUS, non_adherence=(0.2, 0.1), spread=2.0, selection=0.0),
        replace(CONTINUOUS, non_adherence=(0.4, 0.4)),
        replace(CONTINUOUS, covariates=1),
    )
    for scenario in scenarios:
        stated = ni.power(design_of(scenario, "complier"), *_sizes(scenario, "complier"))
        expected = Expected(f"Power of {stated:.1%}, or at most 2 points less", stated - POWER_SHORTFALL, 1)
        yield replace(_cell(_in_words("Complier effect", scenario), scenario, "complier", 0.0), expected=expected)


def cells() -> Iterator[Cell]:
    for usual in (BINARY, CONTINUOUS):
        name = f"Complier effect: {usual.outcome}"
        for scenario in _complier_scenarios(usual):
            yield replace(_cell(name, scenario, "complier", scenario.margin), quick=scenario == usual)
        yield _cell(name, usual, "complier", 0.0, ordinary=True)
    yield from _error_rate_cells()
    yield from _power_cells()
