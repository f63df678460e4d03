"""A call of everything public that returns a result, in its usual form and its awkward ones."""

from dataclasses import replace
from functools import cache

import ni_core as ni
from tests.studies import AWKWARD
from tools.validate import ROOT

HIGHER = ni.Hypothesis(0.15, "higher")
RATIO = ni.Hypothesis(1.3, "lower", "ratio")
COUNTS = ni.Counts(109, 126, 110, 129)
PLAIN = ni.Design(ni.Binary(0.85, 0.85), HIGHER, method="wald", dropout=0.2)
RARE = ni.Design(ni.Binary(0.1, 0.1), ni.Hypothesis(0.2, "lower", alpha=0.05))
MEANS = ni.Design(ni.Continuous(51, 50, 10), ni.Hypothesis(4, "higher"))
SURVIVAL = ni.Design(ni.TimeToEvent(1, 2, accrual=2, follow_up=1), RATIO)
LOOKS = ni.EXAMPLES["interim-looks"].design
SO_FAR = [ni.Counts(255, 320, 262, 320), ni.Counts(392, 480, 388, 480)]
BELIEFS = ni.Uncertainty(control=(0.8, 0.9), effect=(-0.1, 0.02))
SITES = [ni.Labelled(name, ni.Counts(40 + i, 52, 43, 50)) for i, name in enumerate(AWKWARD)]
WARFARIN = ni.EXAMPLES["warfarin"]


@cache
def _three_arms():
    table = ni.read_table(ROOT / "tests/reference/three_arm_patients.csv")
    return ni.read_patients(table, arm="arm", arms=("Test", "Reference", "Placebo"), outcome="score")


@cache
def times():
    table = ni.read_table(ROOT / "tests/reference/two_arm_patients.csv")
    columns = {"arm": "TRTP", "arms": ("New", "Standard"), "time": "AVAL", "outcome": "CNSR", "patient": "USUBJID"}
    return ni.read_patients(table, event=0, landmark=365, **columns)


def _no_effect(*events):
    return ni.derive_margin(ni.Evidence([ni.Labelled("One", ni.Counts(events[0], 40, events[1], 40))]), RATIO)


CALLS = {
    "size": lambda: ni.sample_size(PLAIN),
    "size with a warning": lambda: ni.sample_size(MEANS),
    "size in events": lambda: ni.sample_size(SURVIVAL),
    "size with looks": lambda: ni.sample_size(LOOKS),
    "size in clusters": lambda: ni.sample_size(ni.EXAMPLES["clinics"].design),
    "size of two outcomes": lambda: ni.joint_sample_size([MEANS, replace(PLAIN, dropout=0)]),
    "size of two arms": lambda: ni.multi_arm_size(MEANS),
    "allocation": lambda: ni.best_allocation(RARE),
    "exact allocation": lambda: ni.best_allocation(replace(RARE, method="exact")),
    "sawtooth": lambda: ni.hilton_design(RARE.hypothesis, common_rate=0.1),
    "boundaries": lambda: ni.boundaries(ni.Interim((0.5, 0.75), futility="pocock")),
    "boundaries without success": lambda: ni.boundaries(ni.Interim((0.5,), efficacy="none", futility="pocock")),
    "three-arm size": lambda: ni.three_arm_size(ni.ThreeArmDesign(0.9, 0.9, 0.2, better="higher", method="koch")),
    "enumeration": lambda: ni.operating_characteristics(PLAIN, 119, 119),
    "enumeration in a range": lambda: ni.operating_characteristics(PLAIN, 30, 30, (0.8, 0.9)),
    "simulation": lambda: ni.simulate(PLAIN, 120, 120, runs=2000),
    "chance": lambda: ni.chance_of_success(PLAIN, 120, 120, BELIEFS),
    "size for a chance": lambda: ni.size_for_chance(PLAIN, BELIEFS, 0.97),
    "scenarios": lambda: ni.scenario_table(PLAIN, ni.Scenarios("control", (0.8, 0.85), "margin", (0.1, 0.15, 0.9))),
    "scenarios of power": lambda: ni.scenario_table(
        PLAIN, ni.Scenarios("control", [0.6 + row / 100 for row in range(20)], "margin", (0.1,), 300)
    ),
    "designs": lambda: ni.compare({AWKWARD[0]: PLAIN, 2: replace(PLAIN, allocation=2)}, BELIEFS),
    "designs in events": lambda: ni.compare(
        {"Fixed": SURVIVAL, "Looks": replace(SURVIVAL, interim=ni.Interim((0.5,)))}
    ),
    "one of the designs": lambda: ni.compare({"A": PLAIN}, BELIEFS)["A"],
    "analysis": lambda: ni.analyze(COUNTS, HIGHER),
    "analysis of no events": lambda: ni.analyze(ni.Counts(0, 20, 0, 20), RATIO),
    "analysis of events in one arm": lambda: ni.analyze(ni.Counts(3, 20, 0, 20), RATIO),
    "analysis of a published interval": lambda: ni.analyze(ni.Reported(1.1, None, 1.25, scale="ratio"), RATIO),
    "analysis of times": lambda: ni.analyze(times().results().data, ni.Hypothesis(20, "lower"), "restricted-mean"),
    "a study's analysis": WARFARIN.analysis,
    "imputation": lambda: ni.impute_under_null(COUNTS, HIGHER, (10, 8)),
    "strata": lambda: ni.analyze_strata(SITES, HIGHER),
    "two doses": ni.EXAMPLES["two-doses"].joint_result,
    "two outcomes": ni.EXAMPLES["vaccine"].joint_result,
    "one comparison": ni.EXAMPLES["h-pylori"].joint_result,
    "a look": lambda: ni.monitor(LOOKS, SO_FAR[:1]),
    "a stop": lambda: ni.monitor(LOOKS, SO_FAR),
    "a stopped trial's analysis": lambda: ni.monitor(LOOKS, SO_FAR).analysis,
    "no looks": lambda: ni.monitor(PLAIN, [COUNTS]),
    "p-values": lambda: ni.adjust_p_values([0.01, 0.2, 0], "gate-either", names=AWKWARD[:3]),
    "pooled": lambda: ni.pool([-0.5, -0.9, -0.2], [0.2, 0.2, 0.3], "reml"),
    "pooled by Mantel and Haenszel": lambda: _no_effect(0, 12).pooled,
    "margin": WARFARIN.derived_margin,
    "no margin": lambda: _no_effect(10, 12),
    "synthesis": lambda: ni.synthesize(WARFARIN.results.data, WARFARIN.derived_margin()),
    "synthesis of no events": lambda: ni.synthesize(ni.Counts(4, 50, 0, 50), _no_effect(0, 12)),
    "retention": ni.EXAMPLES["ulcer-three-arms"].three_arm.analysis,
    "unbounded retention": lambda: ni.retention(
        ni.ArmCount(28, 30), ni.ArmCount(16, 30), ni.ArmCount(15, 30), "higher"
    ),
    "published size": lambda: ni.check_size(PLAIN, 250),
    "published trial": lambda: ni.check_trial(PLAIN, 300, data=COUNTS, per_protocol=ni.Counts(80, 100, 88, 100)),
    "published events": lambda: ni.check_trial(SURVIVAL, stated_events=611),
    "patients": _three_arms,
    "patients' times": times,
    "covariates": lambda: _three_arms().adjusted(["baseline", "age"]),
    "covariates of two arms": lambda: _three_arms().comparisons()[0].adjusted(["baseline"]),
}
