"""Recurrent events in a patient file: each patient's count, and their time at risk."""

import math

from ni_core.arrays import Floats
from ni_core.distributions import Estimate
from ni_core.interfaces.columns import Column, Group, PatientFormat
from ni_core.outcomes.recurrent.data import FittedRates, RecurrentCounts
from ni_core.outcomes.recurrent.model import fit
from ni_core.scales import RATIO


class RecurrentPatients(PatientFormat):
    columns = (
        Column("outcome", "Column of event counts", "count", ("events", "episodes", "count", "outcome", "aval")),
        Column("exposure", "Column of time at risk", "exposure", ("exposure", "years", "time", "follow_?up", "days")),
    )
    takes_strata = takes_covariates = False

    def summarise(self, experimental: Group, control: Group) -> FittedRates:
        """The negative binomial fit, with each patient's own time at risk.

        If an arm has no events the fitted ratio is 0 or infinite, so the totals are used, with a half added to each.
        """
        counts, times = (
            [group.column(name, 2) for group in (experimental, control)] for name in ("outcome", "exposure")
        )
        fitted = fit([arm_counts[None] for arm_counts in counts], times)  # a batch of one trial
        arm_e, arm_c = ((events.sum(), time.sum(), len(events)) for events, time in zip(counts, times, strict=True))
        totals = RecurrentCounts(*arm_e, *arm_c, fitted.dispersion[0])
        if 0 in totals.events:
            return FittedRates(totals, totals.linked(RATIO))
        rate_e, rate_c = fitted.rates[:, 0]
        return FittedRates(totals, Estimate(math.log(rate_e / rate_c), math.sqrt(fitted.variance[0])))

    def figures(self, group: Group) -> dict[str, float]:
        return {"Events": group.values["outcome"].sum(), "Person-time": group.values["exposure"].sum()}

    def cluster_terms(self, group: Group) -> tuple[Floats, Floats]:
        return group.values["outcome"], group.values["exposure"]
