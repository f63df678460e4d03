"""Converts inputs between the engine's proportions and the percentages that people read and type."""

from dataclasses import dataclass

from ni_core.inputs import Hazard, Number
from ni_core.scales import Scale


@dataclass(frozen=True)
class Units:
    """`rates` says that arms' values are proportions. `unit` is the study's unit of measurement or of time."""

    rates: bool = False
    scale: Scale | None = None
    unit: str = ""

    def suffix(self, number: Number) -> str:
        """ "%" or "percentage points" for an input shown a hundred times larger, and otherwise nothing."""
        if number.range.percent or isinstance(number, Hazard) or (self.rates and number.measures == "value"):
            return "%"
        in_points = self.rates and number.measures == "effect" and self.scale is not None and not self.scale.is_ratio
        return "percentage points" if in_points else ""

    def fill(self, label: str) -> str:
        return label.replace("{unit}", self.unit) if self.unit else label.replace(" ({unit})", "")

    def label(self, number: Number) -> str:
        suffix = self.suffix(number)
        return f"{self.fill(number.label)} ({suffix})" if suffix else self.fill(number.label)

    def shown(self, number: Number, value: float | None) -> float | None:
        if value is None or number.range.whole:
            return value
        value = number.to_share(value) if isinstance(number, Hazard) else value
        return float(f"{value * 100:.12g}") if self.suffix(number) else value

    def stored(self, number: Number, shown: float | None) -> float | None:
        value = float(f"{shown / 100:.12g}") if shown is not None and self.suffix(number) else shown
        return number.from_share("loss_hazard", value) if isinstance(number, Hazard) else value
