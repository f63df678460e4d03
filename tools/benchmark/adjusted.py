"""The planned analysis of a patient file, adjusted for stratification factors and covariates."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import ni_core as ni
from ni_core.interfaces.endpoint import Endpoint
from ni_core.tables.patients.patients import Patients
from tools.benchmark.measure import milliseconds, row

PATIENTS = 5000
_PLAN = ni.AnalysisPlan(("region", "severity"), ("age", "baseline"))
_DIFFERENCE, _RATIO = ni.Hypothesis(0.1, "lower"), ni.Hypothesis(1.3, "lower", "ratio")
_FAILURES = ni.Binary(0.3, 0.3), _DIFFERENCE, {"outcome": "failed", "event": 1}
# By name: the assumptions, the hypothesis, how the outcome is read, and the plan.
_ANALYSES: dict[str, tuple[Endpoint, ni.Hypothesis, dict[str, Any], ni.AnalysisPlan]] = {
    "binary, by strata alone": (*_FAILURES, ni.AnalysisPlan(_PLAN.strata)),
    "binary": (*_FAILURES, _PLAN),
    "continuous": (ni.Continuous(0, 0, 1), _DIFFERENCE, {"outcome": "score"}, _PLAN),
    "log-normal": (ni.LogNormal(1, 0.8), _RATIO, {"outcome": "titre", "geometric": True}, _PLAN),
    "recurrent events": (ni.RecurrentEvents(1, 1, 0.5, 1), _RATIO, {"outcome": "episodes", "exposure": "years"}, _PLAN),
    "time to event": (ni.TimeToEvent(1, 24, 12, 12), _RATIO, {"time": "months", "outcome": "event", "event": 1}, _PLAN),
}


def _table() -> pd.DataFrame:
    random = np.random.default_rng(1)
    baseline, severe = random.normal(size=PATIENTS), random.random(PATIENTS) < 0.4
    prognosis = 0.5 * baseline + 0.4 * severe
    score, years = prognosis + random.normal(size=PATIENTS), random.uniform(0.5, 1.5, PATIENTS)
    months, followed = random.exponential(30 * np.exp(-prognosis)), random.uniform(12, 24, PATIENTS)
    columns = {
        "arm": random.choice(["new", "old"], PATIENTS),
        "region": random.choice(["north", "south", "east", "west"], PATIENTS),
        "severity": np.where(severe, "severe", "mild"),
        "age": random.integers(18, 90, PATIENTS),
        "baseline": baseline,
        "failed": 1 * (random.random(PATIENTS) < special.expit(prognosis - 1)),
        "score": score,
        "titre": np.exp(score),
        "episodes": random.poisson(years * np.exp(prognosis) * random.gamma(2, 0.5, PATIENTS)),
        "years": years,
        "months": np.minimum(months, followed).round(2),
        "event": 1 * (months < followed),
    }
    return pd.DataFrame(columns)


def _analyse(patients: Patients, design: ni.Design) -> tuple[float, float]:
    analysis = ni.Study(design, results=patients.results_for(design)).analysis()
    if not (analysis and analysis.model) or analysis.model.fallback:
        raise AssertionError("the planned model was not fitted")
    return analysis.lower, analysis.upper


def run() -> None:
    table = _table()
    for name, (endpoint, hypothesis, columns, plan) in _ANALYSES.items():
        patients = ni.read_patients(table, arm="arm", arms=("new", "old"), **columns)
        analyse = partial(_analyse, patients, ni.Design(endpoint, hypothesis, analysis=plan))
        analyse()  # which loads statsmodels
        row(f"Adjusted analysis of {PATIENTS:,} patients, {name}", milliseconds(analyse, 9), 100)
