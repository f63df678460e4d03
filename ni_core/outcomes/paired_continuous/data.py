"""The results of a paired or crossover trial with a continuous outcome."""

from dataclasses import dataclass
from typing import Annotated

from ni_core.distributions import Estimate
from ni_core.inputs import POSITIVE, Number, whole
from ni_core.interfaces.data import FEW_PATIENTS, TrialData
from ni_core.outcomes.paired_continuous.methods import TESTS, error_and_df
from ni_core.scales import Scale


@dataclass(frozen=True)
class PairedMeans(TrialData):
    """The results of a paired or 2×2 crossover trial of a measurement. Its method is "t", for the difference.

    Parameters
    ----------
    difference : float
        The patients' mean of experimental - control. In a crossover, the mean of the two sequences' means.
    sd_of_differences : float
        The SD of those differences, within a sequence. It is √2 times the within-patient SD.
    n : int
        Patients; in a crossover, those who took the experimental treatment first.
    n_second : int, optional
        In a crossover, those who took control first.

    Examples
    --------
    >>> round(ni.analyze(ni.PairedMeans(0.5, 4, 30), ni.Hypothesis(2, "higher")).lower, 2)
    -0.99
    """

    difference: Annotated[
        float,
        Number("Mean difference", help="Experimental − control. In a crossover, the mean of the two sequences' means."),
    ]
    sd_of_differences: Annotated[
        float, Number("SD of the differences", POSITIVE, "It is √2 times the within-patient SD.")
    ]
    n: Annotated[int, Number("Patients, or first sequence", whole(2))]
    n_second: Annotated[int | None, Number("Second sequence", whole(2), "For a crossover only.", True)] = None

    kind = "paired-means"
    label = "Mean difference and its SD"
    methods = TESTS

    @property
    def tallies(self) -> dict[str, float]:
        return {"patients": self.n + (self.n_second or 0)}

    @property
    def sparse(self) -> bool:
        return self.tallies["patients"] < 2 * FEW_PATIENTS

    @property
    def patients_by_arm(self) -> tuple[int, int] | None:
        return self.n + (self.n_second or 0), self.n + (self.n_second or 0)

    def linked(self, scale: Scale) -> Estimate:
        error, _ = error_and_df(self.sd_of_differences, self.n, self.n_second)
        return Estimate(self.difference, float(error))

    def variance_df(self, scale: Scale) -> float:
        _, df = error_and_df(self.sd_of_differences, self.n, self.n_second)
        return float(df)
