"""Estimates, intervals and p-values."""

import ni_core as ni
from ni_core.options import ScaleName
from tools.reference.tables import REFERENCE, Pairs, Row, hypothesis_of


def _counts(row: Row) -> ni.Counts:
    return ni.Counts(row.events_experimental, row.n_experimental, row.events_control, row.n_control)


def binary_analysis(row: Row) -> Pairs:
    result = ni.analyze(_counts(row), hypothesis_of(row), row.method)
    return (
        (result.lower, row.lower),
        (result.upper, row.upper),
        (result.p_value, 1 if row.p_value is None else row.p_value),
    )


def exact_test(row: Row) -> Pairs:
    yield ni.analyze(_counts(row), hypothesis_of(row), "exact").p_value, row.p_value


def survival_analysis(row: Row) -> Pairs:
    method, strata = {
        "hazard ratio (Efron)": ("cox", None),
        "hazard ratio (Breslow)": ("breslow", None),
        "hazard ratio by REGION (Efron)": ("cox", "REGION"),
        "risk at 365 (Greenwood)": ("risk", None),
        "event-free time to 365": ("restricted-mean", None),
    }[row.what]
    table = ni.read_table(REFERENCE / "two_arm_patients.csv")
    patients = ni.read_patients(
        table, arm="TRTP", arms=("New", "Standard"), time="AVAL", outcome="CNSR", event=0, strata=strata, landmark=365
    )
    scale: ScaleName = "ratio" if "hazard" in row.what else "difference"
    found = ni.analyze(patients.results().data, ni.Hypothesis(1.3, "lower", scale), method)
    ours = found.estimate, found.lower, found.upper
    if method == "restricted-mean":  # ours is time lost
        ours = -found.estimate, -found.upper, -found.lower
    return zip(ours, (row.estimate, row.lower, row.upper), strict=True)


def pooling(row: Row) -> Pairs:
    pooled = ni.pool(map(float, row.estimates.split()), map(float, row.standard_errors.split()), row.method)
    return [(getattr(pooled, name), getattr(row, name)) for name in ("estimate", "lower", "upper", "tau2")]


def pooling_counts(row: Row) -> Pairs:
    columns = (
        map(int, text.split()) for text in (row.events_control, row.n_control, row.events_placebo, row.n_placebo)
    )
    trials = tuple(ni.Labelled("", ni.Counts(*cells)) for cells in zip(*columns, strict=True))
    hypothesis = hypothesis_of(row, margin=1.5 if row.scale == "ratio" else 0.1, better="lower")
    pooled = ni.derive_margin(ni.Evidence(trials), hypothesis).pooled
    return [
        (hypothesis.metric.unlink(getattr(pooled, name)), getattr(row, name)) for name in ("estimate", "lower", "upper")
    ]


def event_rates(row: Row) -> Pairs:
    data = ni.EventRates(row.events_experimental, row.time_experimental, row.events_control, row.time_control)
    for method in ("score", "exact"):
        result = ni.analyze(data, hypothesis_of(row, better="lower", scale="ratio"), method)
        yield from ((getattr(result, name), getattr(row, f"{method}_{name}")) for name in ("lower", "upper", "p_value"))


def ancova(row: Row) -> Pairs:
    table = ni.read_table(REFERENCE / "three_arm_patients.csv")
    patients = ni.read_patients(table, arm="arm", arms=("test", "reference", "placebo"), outcome=row.outcome)
    fit, result = patients.adjusted(row.covariates), patients.retention(row.better, row.covariates)
    for arm, effect in (("test", result.test_effect), ("reference", result.comparator_effect)):
        yield effect.value, getattr(row, f"{arm}_minus_placebo")
        yield effect.standard_error, getattr(row, f"{arm}_minus_placebo_se")
    yield from (
        (result.estimate, row.retention),
        (result.lower, row.retention_lower),
        (result.upper, row.retention_upper),
    )
    yield from ((fit.imbalance_q, row.imbalance_q), (fit.imbalance_df, row.imbalance_df))
