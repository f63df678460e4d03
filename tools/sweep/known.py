"""Studies that once went wrong, or that no seed gives. They stay in the sweep, whatever its seed."""

from tools.sweep.cases import Case

_THREE_LOOKS = (0.25, 0.5, 0.75)
# These were out by about 5 points of power, or by twice alpha, which takes more trials to see.
SLIGHT = (
    Case("measurement", looks="futility obeyed", width=0.3, fractions=_THREE_LOOKS),
    Case("measurement", baseline=0.8, spread=2.0, width=0.527),
    Case(
        "crossover log-normal",
        scale="ratio",
        aim="equivalence",
        structure="two outcomes",
        width=0.76,
        shortfall=0.225,
        power=0.8,
        correlation=0.8,
    ),
    Case(
        "measurement",
        structure="clusters",
        looks="futility obeyed",
        width=0.4,
        fractions=(1 / 3, 2 / 3),
        futility="obrien-fleming",
        cluster_size=40,
        icc=0.02,
    ),
)
KNOWN = (
    *SLIGHT,
    Case("hazard ratio", "lower", "ratio", structure="clusters", patients="rising hazards", width=0.25),
    Case("risk at a landmark", "lower", patients="competing deaths", width=0.25),
    Case("restricted mean", "lower", follow_up="fixed"),
    Case("hazard ratio", "lower", "ratio", follow_up="paused recruitment"),
    Case("rare yes or no", "lower", looks="success only", rate=0.05, width=0.138, fractions=_THREE_LOOKS),
    Case("measurement", looks="success only", width=0.3, fractions=(0.5,)),
    Case("yes or no", looks="over-running", rate=0.15, width=0.28),
    Case("yes or no", looks="superiority only", rate=0.15, width=0.28),
    Case("measurement", structure="Bonferroni's arms", baseline=0.8),
    Case("measurement", baseline=0.8),
    Case("measurement", looks="success only", baseline=0.8, repeats=3),
    Case("measurement", structure="clusters", looks="success only", recruits="in the same clusters"),
    Case("measurement", looks="futility overruled", timing="count", enlarged=True),
    Case("yes or no", looks="success only", timing="count", strata=2, covariates=True, enlarged=True),
)
