"""Who is under observation when: recruitment, follow-up and loss, with exponential times to the event and to loss.

A `date` is measured from the start of the trial, and a `time` from a patient's own entry. The model is that of Lachin
and Foulkes (1986), Biometrics 42: 507, with recruitment that is uniform within each of several periods.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from ni_core.arrays import Floats, Numeric

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def time_lost(hazard: Numeric, landmark: Numeric) -> Numeric:
    """The restricted mean time lost: the mean time before the landmark that is spent after the event.

        time lost = ∫ (1 - exp(-hazard * t)) dt from 0 to the landmark = landmark * (1 - (1 - exp(-H)) / H)

    H = hazard * landmark is the cumulative hazard. The restricted mean survival time is the landmark less this.
    """
    cumulative_hazard = np.maximum(hazard * landmark, 1e-300)
    # The series avoids cancellation when few have the event.
    series = cumulative_hazard / 2 - cumulative_hazard**2 / 6
    return landmark * np.where(cumulative_hazard > 1e-5, 1 + np.expm1(-cumulative_hazard) / cumulative_hazard, series)


class FollowUp(NamedTuple):
    """A trial's plan of recruitment and follow-up.

    Patients enter over a period of length `accrual`, and `pace` is the relative speed of recruitment in equal parts of
    it. The trial ends `follow_up` after that. If `fixed`, each patient is followed for just `follow_up`, and otherwise
    until the end. Patients are lost at the constant rate `loss_hazard`.
    """

    accrual: float
    follow_up: float
    pace: tuple[float, ...]
    fixed: bool
    loss_hazard: float

    @property
    def end(self) -> float:
        return self.accrual + self.follow_up

    @property
    def longest(self) -> float:
        """The most that any patient is followed."""
        return self.follow_up if self.fixed else self.end - self.recruiting[0]

    @property
    def recruiting(self) -> tuple[float, float]:
        """When the first and the last patient can enter."""
        open_parts = np.flatnonzero(self.pace).tolist()
        return open_parts[0] / len(self.pace) * self.accrual, (open_parts[-1] + 1) / len(self.pace) * self.accrual

    @property
    def _entry_curve(self) -> tuple[Floats, Floats]:
        """The dates that divide the periods of recruitment, and the share of the patients who have entered by each."""
        return np.linspace(0, self.accrual, len(self.pace) + 1), np.cumsum([0, *self.pace]) / sum(self.pace)

    @overload
    def recruited(self, date: Floats) -> Floats: ...
    @overload
    def recruited(self, date: float) -> float: ...
    def recruited(self, date: Numeric) -> Numeric:
        """The share of patients who have entered by this time from the start."""
        if not self.accrual:  # everyone enters at date 0
            return (np.asarray(date) >= 0).astype(float)
        return np.interp(date, *self._entry_curve)

    def entry_times(self, shares: NDArray[np.float32]) -> NDArray[np.float32]:
        """Turns each of these shares of the patients into the date by which it has entered, in place."""
        if len(self.pace) == 1:
            shares *= self.accrual
            return shares
        dates, recruited = self._entry_curve
        slopes = np.diff(dates) / np.maximum(np.diff(recruited), 1e-300)
        # As np.interp, which is slow on unsorted values. A few rows at a time keep the copies small.
        for rows in np.array_split(shares, min(len(shares), 8)):
            exact = rows.astype(float)
            # Each share's period of recruitment is the number of later periods' starts that it has reached.
            period = sum((exact >= start).view(np.uint8) for start in recruited[1:-1])
            rows[:] = slopes.take(period) * (exact - recruited.take(period)) + dates.take(period)
        return shares

    def followed(self, time: Numeric, date: float | None = None) -> Numeric:
        """The probability of being uncensored at this time after entry, by a date or else by the trial's end.

            followed(time) = recruited(date - time) * exp(-loss_hazard * time)

        With fixed follow-up and no date, everyone has entered in time. The caller keeps `time` within `follow_up`.
        """
        entered = self.recruited((self.end if date is None else date) - time)
        return (1.0 if self.fixed and date is None else entered) * np.exp(-self.loss_hazard * time)

    def grid(self, until: float, rate: float, date: float | None = None) -> tuple[Floats, Floats]:
        """Gauss-Legendre times and weights for an integral from entry to `until`: ∫ f(t) dt ≈ weights @ f(times).

        The range is split wherever `followed` has a kink, and at 2, 4, ..., 64 mean lifetimes of the decay
        exp(-(rate + loss_hazard) * t), so that the integrand is smooth and well covered in each piece.
        """
        kinks = (self.end if date is None else date) - self._entry_curve[0]
        decay = 2.0 ** np.arange(1, 7) / (rate + self.loss_hazard)
        edges = np.unique(np.clip([0, until, *kinks, *decay], 0, until))
        half_widths = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half_widths * (_NODES + 1)).ravel(), (half_widths * _WEIGHTS).ravel()

    def event_probability(self, hazard: float) -> float:
        """The probability that a patient's event is observed by the end of the trial (Lachin and Foulkes 1986).

        Patients leave by the event or by loss at the rate exit_hazard = hazard + loss_hazard. So for one who can be
        followed for a time T,

            P(event) = hazard / exit_hazard * (1 - exp(-exit_hazard * T))

        With fixed follow-up, T = follow_up. Otherwise a patient enters uniformly within a period of length `span`, and
        leaves before that period ends with the probability

            within = 1 - (1 - exp(-exit_hazard * span)) / (exit_hazard * span)

        Those who remain are followed for a further follow_up + later_periods * span. The periods are weighted by
        `pace`.
        """
        exit_hazard, span = hazard + self.loss_hazard, self.accrual / len(self.pace)
        if self.fixed:
            return hazard / exit_hazard * -math.expm1(-exit_hazard * self.follow_up)
        exposure, weighted_exits = exit_hazard * span, 0.0
        within = 1 + math.expm1(-exposure) / exposure if exposure > 1e-5 else exposure / 2 - exposure**2 / 6
        for later_periods, pace in enumerate(reversed(self.pace)):
            afterwards = -math.expm1(-exit_hazard * (self.follow_up + later_periods * span))
            weighted_exits += pace * (within + (1 - within) * afterwards)
        return hazard / exit_hazard * weighted_exits / sum(self.pace)

    def events_by(self, hazard: float, date: float) -> float:
        """The probability that a patient has entered and had an observed event by this date.

            P(event) = ∫ hazard * exp(-hazard * t) * followed(t, date) dt

        The integral runs from entry to the date or, if it is fixed and shorter, to the end of follow-up.
        """
        times, weights = self.grid(min(date, self.follow_up) if self.fixed else date, hazard, date)
        return float(weights @ (hazard * np.exp(-hazard * times) * self.followed(times, date)))

    def landmark_variance(
        self, hazard: float, landmark: float, restricted_mean: bool, date: float | None = None
    ) -> float:
        """n times the large-sample variance of an arm's Kaplan-Meier risk at the landmark, or of its restricted mean.

        This is the limit of Greenwood's formula (Kaplan and Meier 1958, Journal of the American Statistical Association
        53: 457). With S(t) = exp(-hazard * t), and integrals up to the landmark,

            variance = ∫ influence(t)² * hazard * S(t) / followed(t) dt
            influence(t) = S(landmark) / S(t)            for the risk
            influence(t) = ∫ S(u) du from t, over S(t)   for the restricted mean
        """
        times, weights = self.grid(landmark, hazard, date)
        remaining = landmark - times
        influence = -np.expm1(-hazard * remaining) / hazard if restricted_mean else np.exp(-hazard * remaining)
        return float(
            weights @ (influence**2 * hazard * np.exp(-hazard * times) / np.maximum(self.followed(times, date), 1e-100))
        )

    def date_of(self, share: float, information: Callable[[float], float]) -> float:
        """When information that grows with the date reaches this share of its final value."""
        if share == 1:
            return self.end
        wanted = share * information(self.end * (1 - 1e-12))
        return float(
            optimize.brentq(lambda date: information(date) - wanted, 1e-9 * self.end, self.end * (1 - 1e-12), rtol=1e-6)
        )

    def cox_information(self, hazards: tuple[float, float], sizes: tuple[int, int]) -> tuple[float, float]:
        """The expected information on the log hazard ratio, and the experimental arm's weighted share of the events.

        But for censoring, the arms would have events at the rates `experimental` and `control`, which are each
        n * hazard * exp(-hazard * t). An event at t is experimental with the probability
        share = experimental / (experimental + control), and adds share * (1 - share) to the information of Cox's
        partial likelihood (Cox 1972, Journal of the Royal Statistical Society B 34: 187). So

            information = ∫ followed * (experimental + control) * share * (1 - share) dt
                        = ∫ followed * control * share dt

        The second result is the mean of `share`, weighted by that integrand.
        """
        times, weights = self.grid(self.longest, max(hazards))
        experimental, control = (n * h * np.exp(-h * times) for n, h in zip(sizes, hazards, strict=True))
        share = experimental / np.maximum(experimental + control, 1e-300)
        information = weights * self.followed(times) * control * share
        return float(information.sum()), float(information @ share / max(information.sum(), 1e-300))
