"""The models of an analysis plan. A false claim counts here whether or not it comes with a warning."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

import ni_core as ni
from ni_core.design.interim import Timing
from ni_core.interfaces.columns import Group
from ni_core.interfaces.endpoint import Endpoint
from ni_core.interfaces.models import AnalysisSet, ModelledData
from ni_core.options import Aim
from tools.calibration.cells import Cell, Verdict
from tools.calibration.prognostic import ACCRUAL, DISPERSION, FOLLOW_UP, Columns, Scenario, patients, seen_at

GRID = """\
- **Planned models**: in these rows every false claim counts, with or without a warning. Trials have 24 to 300
  participants, up to 40 strata and up to 10 covariates, with simple randomisation or permuted blocks within strata,
  from 1:3 to 2:1. The true effect is marginal, except for a hazard ratio and for the odds ratio of the stratified score
  test, which are conditional. The model is right, or omits a non-linear term or an interaction with treatment, or meets
  SDs of 3:1, skewed errors or counts with many zeros. Risks as low as 3%, and a stratum without events, bring in the
  fallbacks. Interim analyses have Pocock spending at a third and two thirds, by count and by information, at the
  planned size. Recurrent events and interim analyses are simulated until the stopping rule above is met, and the other
  cells have 4,000 trials each.
- **Known limits of the planned models**: four cells exceed 1.2 α without a warning, and fail only if they pass 1.2
  times the rate given here. In the first three the model does not estimate the effect that lies on the margin.
  - A negative binomial regression assumes one rate ratio for all participants. If treatment halves the effect of the
    prognostic terms, the error rate for the marginal rate ratio is 6.5%.
  - A hazard ratio moves towards 1 when a prognostic term is left out. If a strongly prognostic covariate acts
    non-linearly, the error rate for the conditional hazard ratio is 5.5%.
  - For the same reason it is 5% with 24 participants and 8 covariates, where the analysis mostly falls back to the
    unadjusted model.
  - Like any t test, least squares is affected by skewness when the arms are small and unequal. With exponential errors
    in 30 + 60 participants the rate is 3.5%.
"""
_FRACTIONS = (1 / 3, 2 / 3)
_RUNS = 4000  # where a trial takes only a millisecond or two


def _endpoint(scenario: Scenario) -> Endpoint:
    control = scenario.control
    if scenario.outcome == "binary":
        return ni.Binary(control, control)
    if scenario.outcome == "counts":
        return ni.RecurrentEvents(control, control, DISPERSION, 1)
    if scenario.outcome == "times":
        return ni.TimeToEvent(0.6 if scenario.margin == 1 else 1, np.log(2) / control, ACCRUAL, FOLLOW_UP)
    return ni.Continuous(0, 0, 1.3) if scenario.outcome == "means" else ni.LogNormal(1, 2)


@cache
def design_of(scenario: Scenario, timing: Timing | None = None) -> ni.Design:
    plan = ni.AnalysisPlan(
        tuple(f"factor {number}" for number in range(len(scenario.levels))),
        tuple(f"covariate {number}" for number in range(scenario.covariates)),
    )
    aim: Aim = "superiority" if scenario.margin == 1 else "non-inferiority"
    return ni.Design(
        _endpoint(scenario),
        ni.Hypothesis(scenario.margin, scenario.better, scenario.scale, aim),
        allocation=scenario.ratio[0] / scenario.ratio[1],
        interim=ni.Interim(_FRACTIONS, "pocock", timing=timing) if timing else None,
        analysis=plan,
    )


def fitted(scenario: Scenario, design: ni.Design, columns: Columns) -> ModelledData:
    """What `results_for` gives as its data, without the time that reading a table takes."""
    assert design.model is not None
    rows = np.argsort(~columns["treated"], kind="stable")
    own = [name for name in ("outcome", "time", "exposure") if name in columns]
    groups = [Group("", {name: columns[name][columns["treated"] == arm] for name in own}) for arm in (True, False)]
    strata, factors = columns["strata"][rows], np.empty((len(rows), 0))
    if not design.model.analysis.crosses_strata:
        indicators = (levels[:, None] == np.unique(levels)[1:] for levels in scenario.factor_levels(strata))
        factors = np.column_stack([factors, *indicators])
        factors = (factors - factors.mean(axis=0)) / factors.std(axis=0)
    summary = design.endpoint.patient_format.summarise(*groups)
    numbered = np.unique(strata, return_inverse=True)[1]
    analysis_set = AnalysisSet(groups, summary, numbered, factors, columns["covariates"][rows], design.hypothesis)
    return ModelledData(summary, (design.model.fit(analysis_set),))


def _verdict(scenario: Scenario, timing: Timing | None, counts_warnings: bool, columns: Columns) -> Verdict:
    design = design_of(scenario, timing)
    try:
        looks = [fitted(scenario, design, seen_at(columns, share)) for share in (*(_FRACTIONS if timing else ()), 1)]
        analysis = ni.monitor(design, looks).as_if_stopped if timing else design.analysed(looks[0])
    except ni.InputError:  # as when there are no events
        return Verdict(False, counts_warnings)
    return Verdict(analysis.shown, counts_warnings and bool(analysis.level_warnings))


def _cell(name: str, scenario: Scenario, timing: Timing | None = None, ordinary: bool = False) -> Cell:
    hypothesis = design_of(scenario).hypothesis
    draw = partial(patients, scenario, 0.0 if ordinary else hypothesis.metric.link(hypothesis.boundary))
    setting = ", ".join([str(scenario), *([f"looks by {timing}"] if timing else []), *(["equal arms"] * ordinary)])
    runs = 0 if timing or ordinary or scenario.outcome == "counts" else _RUNS
    return Cell(name, setting, partial(_verdict, scenario, timing, ordinary), draw, ordinary=ordinary, runs=runs)


_DIFFERENCE = Scenario("binary", 0.1, "difference")
_BINARY = {
    "risk difference": _DIFFERENCE,
    "risk ratio": Scenario("binary", 1.5),
    "odds ratio": Scenario("binary", 2, "odds-ratio"),
}
_MEANS, _LOGS = Scenario("means", 0.5, "difference"), Scenario("logs", 1.6)
_COUNTS = Scenario("counts", 1.5, control=1.5, strength=0.5)
_TIMES = Scenario("times", 1.5, control=0.7, strength=0.5)


def _stratified_scores() -> Iterator[Scenario]:
    for scenario in _BINARY.values():
        usual = replace(scenario, covariates=0)
        yield usual
        yield replace(usual, blocks=False, size=80, levels=(2,), ratio=(1, 2))
        yield replace(usual, control=0.04, ratio=(2, 1))
    usual = replace(_DIFFERENCE, covariates=0)
    yield replace(usual, misfit="interaction", blocks=False, strength=1.5)
    yield replace(usual, levels=(30,), size=150)


def _standardisations(usual: Scenario) -> Iterator[Scenario]:
    yield usual
    yield replace(usual, blocks=False, misfit="non-linear", ratio=(1, 2), strength=1.5)
    yield replace(usual, misfit="interaction", ratio=(2, 1), strength=1.5)
    yield replace(usual, size=80, levels=(2,), covariates=2, control=0.4, strength=1.5)
    yield replace(usual, control=0.05, levels=(), blocks=False, ratio=(2, 1))
    margin = {"difference": 0.1, "ratio": 0.9, "odds-ratio": 0.5}[usual.scale]
    yield replace(usual, control=0.9, levels=(2,), better="higher", margin=margin)
    yield replace(usual, misfit="no events in a stratum", levels=(3,), control=0.2)


def _least_squares(usual: Scenario) -> Iterator[Scenario]:
    yield usual
    yield replace(usual, size=24, levels=(2,), covariates=3, blocks=False)
    yield replace(usual, size=40, misfit="unequal SDs", ratio=(1, 3), covariates=2)
    yield replace(usual, size=120, misfit="unequal SDs", ratio=(1, 2), blocks=False)
    yield replace(usual, size=120, misfit="interaction", ratio=(1, 2), strength=2, blocks=False)
    yield replace(usual, size=120, misfit="non-linear", strength=2)
    yield replace(usual, size=60, misfit="skewed")
    yield replace(usual, size=100, levels=(30,))


def _negative_binomials() -> Iterator[Scenario]:
    yield _COUNTS
    yield replace(_COUNTS, size=50, levels=(2,), covariates=3, blocks=False)
    yield replace(_COUNTS, size=150, misfit="many zeros", ratio=(1, 2))
    yield replace(_COUNTS, misfit="non-linear", blocks=False)
    yield replace(_COUNTS, control=0.1, levels=(2,), size=200)
    yield replace(_COUNTS, size=120, levels=(20,))
    yield replace(_COUNTS, size=150, misfit="no events in a stratum", levels=(3,))


def _cox_models(usual: Scenario) -> Iterator[Scenario]:
    yield usual
    yield replace(usual, size=60, blocks=False, ratio=(2, 1), margin=2)
    yield replace(usual, control=0.04, ratio=(2, 1), margin=2)
    yield replace(usual, size=150, levels=(40,))
    yield replace(usual, size=40, levels=(2,), strength=1, margin=2.5, covariates=3 * usual.covariates)
    if usual.covariates:
        yield replace(usual, misfit="non-linear")
        yield replace(usual, size=90, covariates=5, strength=1, margin=2)
        yield replace(usual, size=90, covariates=10, strength=1, margin=1)
        yield replace(usual, control=0.03, covariates=8, strength=1, margin=2)


def _rows() -> dict[str, list[Scenario]]:
    """The first scenario of each is a typical trial."""
    return {
        "stratified score test": list(_stratified_scores()),
        **{f"standardised {name}": list(_standardisations(usual)) for name, usual in _BINARY.items()},
        "ANCOVA of means": list(_least_squares(_MEANS)),
        "ANCOVA of logs": list(_least_squares(_LOGS))[:3],
        "negative binomial regression": list(_negative_binomials()),
        "stratified Cox": list(_cox_models(replace(_TIMES, covariates=0))),
        "adjusted Cox": list(_cox_models(_TIMES)),
    }


def _monitored_cells() -> Iterator[Cell]:
    """Each trial has the size that its design gives. The covariate then brings more information than was planned."""
    timings: tuple[Timing, ...] = ("count", "information")
    scenarios = (
        replace(_DIFFERENCE, covariates=0, levels=(2,), margin=0.15),
        replace(_DIFFERENCE, margin=0.15, misfit="non-linear", strength=1.5, levels=(2,), covariates=3),
        replace(_MEANS, misfit="interaction", ratio=(2, 1), strength=1.5),
        replace(_COUNTS, levels=(2,), margin=1.8),
        replace(_TIMES, margin=2),
    )
    for scenario in scenarios:
        for timing in timings:
            sized = replace(scenario, size=ni.sample_size(design_of(scenario, timing)).total)
            yield _cell("Planned model: interim analyses", sized, timing)
            if scenario.outcome == "means" and timing == "count":
                yield _cell("Planned model: interim analyses", sized, timing, ordinary=True)


def _known_limits() -> Iterator[Cell]:
    """Each is judged against the rate that `GRID` states for it, so that it cannot grow unseen."""
    stated_rates = {
        replace(_COUNTS, misfit="interaction", better="higher", margin=0.67): 0.065,
        replace(_TIMES, misfit="non-linear", strength=1): 0.055,
        replace(_TIMES, size=24, covariates=8, strength=1, margin=2): 0.05,
        replace(_MEANS, size=90, misfit="skewed", ratio=(1, 2)): 0.035,
    }
    for scenario, rate in stated_rates.items():
        yield replace(_cell("Planned model: known limits, where α is exceeded", scenario), level=rate)


def cells() -> Iterator[Cell]:
    for method, scenarios in _rows().items():
        name = f"Planned model: {method}"
        yield from (_cell(name, scenario) for scenario in scenarios)
        yield _cell(name, scenarios[0], ordinary=True)
    yield from _monitored_cells()
    yield from _known_limits()
