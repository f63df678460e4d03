"""Compares the engine with every outside reference table. `python -m tools.validate` rewrites docs/validation.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tools.reference import analyses, interim, other_designs, sizes
from tools.reference.tables import Pairs, Row, rows

ROOT = Path(__file__).parents[1]
PAGE_PATH = ROOT / "docs" / "validation.md"
_FAULTS_HEADING = "## Planted faults"  # the page from here on is not written by this tool
CALIBRATION_HEADING = "## True error rates"  # tools.calibration writes the page from here on


@dataclass(frozen=True)
class Check:
    what: str
    source: str
    file: str
    compare: Callable[[Row], Pairs]
    tolerance: float
    relative: bool = False  # for values above 1

    def largest_difference(self) -> float:
        pairs = [pair for row in rows(self.file) for pair in self.compare(row)]
        gaps = [
            0 if ours == theirs else abs(ours - theirs) / (max(abs(theirs), 1) if self.relative else 1)
            for ours, theirs in pairs
        ]
        return math.inf if any(map(math.isnan, gaps)) else max(gaps)


CHECKS = (
    Check(
        "Binary sample size, three scales", "R gsDesign 3.11", "binary_sample_size.csv", sizes.binary_size, 1e-6, True
    ),
    Check("Score intervals and p-values", "R ratesci 1.1", "binary_analysis.csv", analyses.binary_analysis, 1e-6, True),
    Check("Exact p-values", "R Exact 3.3", "exact_test.csv", analyses.exact_test, 1e-4),
    Check(
        "True power and type I error",
        "Full enumeration",
        "exact_power.csv",
        sizes.true_rates("power", "type_i_error"),
        1e-6,
    ),
    Check("Chance of success and its ceiling", "Separate quadrature", "chance_of_success.csv", sizes.chance, 1e-3),
    Check("Worst type I error", "Full enumeration", "exact_power.csv", sizes.true_rates("worst_type_i_error"), 1e-4),
    Check("Smallest designs, score and exact", "Exhaustive search", "allocation.csv", sizes.allocation, 0),
    Check("Sawtooth minima", "Hilton 2010", "hilton_tables.csv", sizes.hilton, 0),
    Check("High-fraction and Blackwelder sizes", "Laster and others 2006", "laster_tables.csv", sizes.laster, 0),
    Check("Sample size for means (patients)", "R rpact 3.3.4", "continuous_sample_size.csv", sizes.continuous, 1e-3),
    Check("Bioequivalence size and power", "R PowerTOST 1.5-7", "bioequivalence.csv", sizes.bioequivalence, 1e-5),
    Check("Events and patients", "R rpact 3.3.4", "time_to_event_sample_size.csv", sizes.time_to_event, 1e-6, True),
    Check(
        "Three summaries, pace and fixed follow-up",
        "Integration; R lrstat 0.2.15",
        "time_to_event_designs.csv",
        sizes.survival_design,
        1e-4,
        True,
    ),
    Check(
        "Cox, landmark risk and restricted mean",
        "R survival, survRM2",
        "two_arm_patients_results.csv",
        analyses.survival_analysis,
        1e-5,
    ),
    Check("Interim boundaries and their cost", "R gsDesign 3.11", "interim_boundaries.csv", interim.boundaries, 1e-4),
    Check("Binary sizes with looks", "R rpact 4.5", "interim_binary.csv", interim.binary_size, 1e-4, True),
    Check("Monitoring and stagewise results", "R lrstat 0.2.15", "interim_analysis.csv", interim.analysis, 1e-4),
    Check("Several outcomes or arms", "R mvtnorm", "several_comparisons.csv", other_designs.several, 1e-4),
    Check("Tango's paired interval", "R ratesci 1.1", "paired_analysis.csv", other_designs.paired, 1e-6),
    Check(
        "Sizes for recurrent events",
        "Zhu and Lakkis; R rpact 4.5",
        "recurrent_sample_size.csv",
        other_designs.recurrent_size,
        1e-6,
        True,
    ),
    Check(
        "Negative binomial and CR2",
        "R MASS, clubSandwich",
        "two_arm_patients_models.csv",
        other_designs.from_patients,
        1e-5,
    ),
    Check("Pooling", "R metafor 3.8-1", "pooling.csv", analyses.pooling, 1e-5),
    Check("Mantel–Haenszel pooling of counts", "R ratesci 1.1", "pooling_counts.csv", analyses.pooling_counts, 1e-5),
    Check(
        "Event rates, score and exact",
        "R ratesci 1.1; poisson.test",
        "event_rates.csv",
        analyses.event_rates,
        1e-5,
        True,
    ),
    Check(
        "Nonparametric ANCOVA",
        "Koch's formulas, on simulated patients",
        "three_arm_patients.json",
        analyses.ancova,
        1e-8,
    ),
)
_PAGE = """# Validation

## Outside values

`python -m tools.validate` writes this section, and the tests fail if any difference passes its tolerance. The tables
are in [tests/reference](../tests/reference/README.md).

| What | Source | Cases | Largest difference | Tolerance |
|---|---|---|---|---|
{table}

The exact p-values differ most because their source maximises over a coarser grid and runs slightly low.

The tests also hold the engine to:

- the worked values in the five papers, with the [misprints](methods.md#where-the-papers-differ) corrected;
- SciPy's t tests and Barnard's test, and stored values from statsmodels 0.15 for Wald, Cochran's Q and Hochberg;
- full enumeration on random small designs, for every fast exact path, and a brute-force closure for gatekeeping;
- seeded simulation where no outside table exists: Welch, ratios of means, equivalence, time to event with other aims,
  three-arm power, Fieller's coverage, and the sizes for clusters, pairs and a baseline value;
- the real analysis of sampled trials, for every fast path of the simulation.

They run [check.R](methods.md#a-second-opinion-in-r) with rpact for the worked examples and samples of the sweep, and
see it fail when any one number is altered. `python -m tools.r_check` draws 2,000 designs, many of them extreme, among
the methods that rpact has. With rpact 3.3.4 all 1,500 that get a script agree: 531 have looks, and they range from 3 to
9,140,440 patients. The scripts have not been run with rpact 4, whose source has the same calls and results.
"""


def main() -> None:
    lines, failed = [], []
    for check in CHECKS:
        difference, kind = check.largest_difference(), ", relative above 1" if check.relative else ""
        lines.append(
            f"| {check.what} | {check.source} | {len(rows(check.file))} | {difference:.1g} | "
            f"{check.tolerance:g}{kind} |"
        )
        failed += [check.what] * (difference > check.tolerance)
    rest = "".join(PAGE_PATH.read_text(encoding="utf-8").partition(_FAULTS_HEADING)[1:])
    PAGE_PATH.write_text(_PAGE.format(table="\n".join(lines)) + f"\n{rest}", encoding="utf-8")
    print("\n".join(lines))
    if failed:
        raise SystemExit(f"Past tolerance: {', '.join(failed)}")


if __name__ == "__main__":
    main()
