"""Who is under observation when: recruitment, follow-up and loss, with exponential times to the event."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Floats = NDArray[np.float64]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def time_lost(hazard: Any, landmark: Any) -> Any:
    """The mean time before the landmark that is spent after the event."""
    exposure = np.maximum(hazard * landmark, 1e-300)
    # The series avoids cancellation when few have the event.
    return landmark * np.where(exposure > 1e-5, 1 + np.expm1(-exposure) / exposure, exposure / 2 - exposure**2 / 6)


class FollowUp(NamedTuple):
    """`pace` is the relative speed of recruitment in equal parts of `accrual`."""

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
        return np.linspace(0, self.accrual, len(self.pace) + 1), np.cumsum([0, *self.pace]) / sum(self.pace)

    def recruited(self, date: Any) -> Any:
        """The share of patients who have entered by this time from the start."""
        return np.interp(date, *self._entry_curve) if self.accrual else 1.0 * (np.asarray(date) >= 0)

    def entry_times(self, shares: Any) -> Any:
        """Turns each of these shares of the patients into the date by which it has entered, in place."""
        if len(self.pace) == 1:
            shares *= self.accrual
            return shares
        dates, recruited = self._entry_curve
        slopes = np.diff(dates) / np.maximum(np.diff(recruited), 1e-300)
        # As np.interp, which is slow on unsorted values. A few rows at a time keep the copies small.
        for rows in np.array_split(shares, min(len(shares), 8)):
            exact = rows.astype(float)
            part = sum((exact >= start).view(np.uint8) for start in recruited[1:-1])
            rows[:] = slopes.take(part) * (exact - recruited.take(part)) + dates.take(part)
        return shares

    def followed(self, time: Any, date: float | None = None) -> Any:
        """The share who could be observed this long after entry, by a date or else the trial's end."""
        entered = self.recruited((self.end if date is None else date) - time)
        return (1.0 if self.fixed and date is None else entered) * np.exp(-self.loss_hazard * time)

    def grid(self, until: float, rate: float, date: float | None = None) -> tuple[Floats, Floats]:
        """Times and weights that integrate from entry to `until`, split at each kink and where `rate` decays."""
        kinks = (self.end if date is None else date) - self._entry_curve[0]
        decay = 2.0 ** np.arange(1, 7) / (rate + self.loss_hazard)
        edges = np.unique(np.clip([0, until, *kinks, *decay], 0, until))
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()

    def event_probability(self, hazard: float) -> float:
        """The chance that a patient's event is seen by the end."""
        leaving, span = hazard + self.loss_hazard, self.accrual / len(self.pace)
        if self.fixed:
            return hazard / leaving * -math.expm1(-leaving * self.follow_up)
        exposure, left = leaving * span, 0.0
        within = 1 + math.expm1(-exposure) / exposure if exposure > 1e-5 else exposure / 2 - exposure**2 / 6
        for later, pace in enumerate(reversed(self.pace)):
            left += pace * (within + (1 - within) * -math.expm1(-leaving * (self.follow_up + later * span)))
        return hazard / leaving * left / sum(self.pace)

    def events_by(self, hazard: float, date: float) -> float:
        """The same chance, by a time from the start."""
        times, weights = self.grid(min(date, self.follow_up) if self.fixed else date, hazard, date)
        return float(weights @ (hazard * np.exp(-hazard * times) * self.followed(times, date)))

    def landmark_variance(
        self, hazard: float, landmark: float, restricted_mean: bool, date: float | None = None
    ) -> float:
        """Greenwood's variance of one patient's worth of the Kaplan-Meier risk, or of the restricted mean."""
        times, weights = self.grid(landmark, hazard, date)
        left = landmark - times
        # What an event at each time moves, per patient still free of it then.
        moved = -np.expm1(-hazard * left) / hazard if restricted_mean else np.exp(-hazard * left)
        return float(
            weights @ (moved**2 * hazard * np.exp(-hazard * times) / np.maximum(self.followed(times, date), 1e-100))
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
        """The information on the log hazard ratio, and the experimental arm's share of the events that carry it."""
        times, weights = self.grid(self.longest, max(hazards))
        experimental, control = (n * h * np.exp(-h * times) for n, h in zip(sizes, hazards, strict=True))
        share = experimental / np.maximum(experimental + control, 1e-300)
        information = weights * self.followed(times) * control * share
        return float(information.sum()), float(information @ share / max(information.sum(), 1e-300))
