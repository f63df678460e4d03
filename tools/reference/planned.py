"""The adjusted models of an analysis plan, and the complier effect."""

from typing import Any

import ni_core as ni
from ni_core.interfaces.endpoint import Endpoint
from tools.reference.tables import REFERENCE, Pairs, Row

# By outcome column: the endpoint, the covariate, and how the column is read.
OUTCOMES: dict[str, tuple[Endpoint, str, dict[str, Any]]] = {
    "failed": (ni.Binary(0.33, 0.33), "age", {"outcome": "failed", "event": 1}),
    "score": (ni.Continuous(40, 40, 10), "baseline", {"outcome": "score"}),
    "titre": (ni.LogNormal(1, 0.8), "baseline", {"outcome": "titre", "geometric": True}),
    "months": (ni.TimeToEvent(1, 24, 12, 12), "age", {"time": "months", "outcome": "event", "event": 1}),
    "episodes": (ni.RecurrentEvents(1, 1, 0.5, 1), "age", {"outcome": "episodes", "exposure": "years"}),
}


def _analysis(row: Row) -> ni.Analysis:
    endpoint, covariate, columns = OUTCOMES[row.outcome]
    hypothesis = ni.Hypothesis(0.1 if row.scale == "difference" else 1.4, "lower", row.scale)
    is_adjusted = row.analysis == "adjusted"
    plan = ni.AnalysisPlan(("region", "severity"), (covariate,)) if is_adjusted else ni.AnalysisPlan(primary="complier")
    design = ni.Design(endpoint, hypothesis, analysis=plan)
    table = ni.read_table(REFERENCE / "planned_patients.csv")
    patients = ni.read_patients(table, arm="arm", arms=("new", "old"), received="received", **columns)
    return ni.Study(design, results=patients.results_for(design)).analyses()[plan.primary]


def estimate(row: Row) -> Pairs:
    yield _analysis(row).estimate, row.estimate


def width(row: Row) -> Pairs:
    """Of the interval on the link scale, as a multiple of the reference's."""
    analysis = _analysis(row)
    link = analysis.hypothesis.metric.link
    yield (link(analysis.upper) - link(analysis.lower)) / (link(row.upper) - link(row.lower)), 1
