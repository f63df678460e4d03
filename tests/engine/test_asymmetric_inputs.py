"""Inputs with no symmetry to hide a swap, a wrong sign or an ignored option, checked against direct calculations."""

import math
from dataclasses import replace

import pytest
from pytest import approx
from scipy import integrate, stats

import ni_core as ni

Z_ALPHA = stats.norm.isf(0.025)


@pytest.mark.parametrize("allocation", [3, 0.4])
def test_the_size_for_an_assurance_keeps_the_allocation_and_is_the_smallest(allocation):
    sd, margin, prior_mean, prior_sd = 10, 4, -1, 2 / Z_ALPHA
    design = ni.Design(ni.Continuous(50, 50, sd), ni.Hypothesis(margin, "higher"), method="z", allocation=allocation)

    def assurance(control):
        """With a normal prior for the effect, the estimate's marginal distribution is normal too."""
        se = sd * math.sqrt((1 + 1 / allocation) / control)
        return stats.norm.cdf((margin + prior_mean - Z_ALPHA * se) / math.hypot(se, prior_sd))

    size = ni.size_for_chance(design, ni.Uncertainty(effect=(-3, 1)), 0.8)
    assert size.control == approx(next(n for n in range(2, 2000) if assurance(n) >= 0.8), abs=1)
    assert size.experimental == approx(allocation * size.control, abs=max(allocation, 1))


class TestAPublishedSizeWithHeavyDropout:
    """At 30% dropout, dividing by 0.7 and multiplying by 1.3 differ by a tenth."""

    design = ni.Design(ni.Continuous(50, 50, 10), ni.Hypothesis(2, "higher"), allocation=2, dropout=0.3)
    controls = 1.5 * (10 / 2) ** 2 * (Z_ALPHA + stats.norm.ppf(0.9)) ** 2  # 394.03, so the arms are 789 and 395

    @pytest.mark.parametrize(
        ("counts", "factor", "total"), [("divided", 1 / 0.7, 1128 + 565), ("added", 1.3, 1026 + 514)]
    )
    def test_each_convention_has_its_own_size(self, counts, factor, total):
        fit = ni.check_size(self.design, total).fit
        assert (fit.method, fit.counts, fit.total) == ("z", counts, total)
        assert fit.unrounded == approx(3 * self.controls * factor)

    @pytest.mark.parametrize(("total", "has_power"), [(1693, True), (1540, False)])
    def test_the_power_is_that_of_the_patients_who_remain(self, total, has_power):
        se = 10 * math.sqrt(1.5 / (0.7 * total / 3))
        check = ni.check_size(self.design, total)
        assert (check.power, check.has_stated_power) == (approx(stats.norm.cdf(2 / se - Z_ALPHA)), has_power)


@pytest.mark.parametrize("control_first", [True, False])
def test_a_per_protocol_interval_is_turned_round_with_the_main_one(control_first):
    design = ni.Design(ni.Binary(0.08, 0.08), ni.Hypothesis(0.05, "lower"))
    printed = ni.Reported(0.025, 0.003, 0.047, scale="difference")
    per_protocol = ni.Reported(0.035, 0.01, 0.06, scale="difference")
    if control_first:
        printed = ni.Reported(-0.025, -0.047, -0.003, scale="difference")
        per_protocol = ni.Reported(-0.035, -0.06, -0.01, scale="difference")
    check = ni.check_trial(design, data=ni.Counts(110, 1200, 80, 1200), printed=printed, per_protocol=per_protocol)
    analysis = check.claim.analyses["per-protocol"]
    assert (check.claim.mirrored, check.claim.own.shown) == (control_first, True)
    assert (analysis.lower, analysis.estimate, analysis.upper, analysis.shown) == (0.01, 0.035, 0.06, False)


def test_the_table_of_looks_has_each_repeated_limit_in_its_own_column():
    design = ni.Design(
        ni.Binary(0.85, 0.85), ni.Hypothesis(0.1, "higher"), method="wald", interim=ni.Interim((0.5, 0.75))
    )
    monitored = ni.monitor(design, [ni.Counts(112, 140, 120, 136)])
    rate_e, rate_c = 112 / 140, 120 / 136
    half_width = monitored.looks[0].efficacy * math.sqrt(rate_e * (1 - rate_e) / 140 + rate_c * (1 - rate_c) / 136)
    row = monitored.to_frame().iloc[0]
    assert row["repeated_lower"] == approx(rate_e - rate_c - half_width, abs=1e-6)
    assert row["repeated_upper"] == approx(rate_e - rate_c + half_width, abs=1e-6)


def test_each_imputed_value_is_shown_under_its_own_arm():
    imputation = ni.impute_under_null(ni.Counts(109, 126, 104, 130), ni.Hypothesis(0.15, "higher"), (10, 3))
    row = imputation.to_frame().iloc[0]
    assert (row["imputed_experimental"], row["imputed_control"]) == approx((0.65, 0.8))
    assert "65% (experimental) and 80% (control)" in " ".join(repr(imputation).split())


class TestConditionalPowerWithAFutilityBoundaryAhead:
    """The trial is at its first analysis, with a second before the end, and it cannot stop early for efficacy."""

    plan = ni.Interim((0.3, 0.7), efficacy="none", futility="pocock")

    def monitored(self, binding):
        plan = replace(self.plan, binding=binding)
        design = ni.Design(ni.Continuous(50, 50, 10), ni.Hypothesis(4, "higher"), method="z", interim=plan)
        n = round(0.3 * ni.sample_size(design).control)
        return ni.monitor(design, [ni.Means(48.2, 10, n, 50, 10, n)])

    def test_a_boundary_that_is_not_binding_is_ignored(self):
        monitored = self.monitored(binding=False)
        z, t = monitored.looks[0].z, monitored.looks[0].fraction
        expected = stats.norm.cdf((z / math.sqrt(t) - Z_ALPHA) / math.sqrt(1 - t))
        assert monitored.conditional_power_on_trend == approx(expected, abs=1e-3)

    def test_a_binding_boundary_must_be_passed_first(self):
        monitored = self.monitored(binding=True)
        z, t, boundaries = monitored.looks[0].z, monitored.looks[0].fraction, monitored.design.boundaries
        drift = z / math.sqrt(t)

        def succeeds_from(b):
            """The density of the Brownian motion at the second analysis, times the chance of success from there."""
            density = stats.norm.pdf(b, 0.7 * drift, math.sqrt(0.7 - t))
            return density * stats.norm.sf(boundaries.efficacy[-1], b + 0.3 * drift, math.sqrt(0.3))

        expected, _ = integrate.quad(succeeds_from, boundaries.futility[1] * math.sqrt(0.7), math.inf)
        assert monitored.conditional_power_on_trend == approx(expected, abs=1e-3)
