"""Wording for a published trial that is being checked."""

from ni_core.design.design import Design
from ni_core.published.rates import YearlyRates
from ni_core.report.wording import Words, wording
from ni_core.report.wording.recurrent import RecurrentWording
from ni_core.scales import Scale
from ni_core.study.study import Study

PER_100_YEARS = "per 100 patient-years"


class YearlyRatesWording(RecurrentWording):
    plain_name = "Events per patient-year, such as strokes"

    def effect_unit(self, scale: Scale | None = None) -> str:
        return "" if (scale or self.hypothesis.metric).is_ratio else PER_100_YEARS


def paper_wording(design: Design, unit: str = "") -> Words:
    if isinstance(design.endpoint, YearlyRates):
        return YearlyRatesWording(Study(design))
    return wording(Study(design, unit=unit))
