"""The views of what is known against placebo: from past trials, or from a third arm."""

from ni_core.analysis.pooling import Pooled
from ni_core.distributions import critical_value
from ni_core.evidence.margin import DerivedMargin
from ni_core.evidence.past_effect import ALPHA
from ni_core.evidence.synthesis import Synthesis
from ni_core.report import numbers
from ni_core.report.blocks import Block, Lead, cautions
from ni_core.report.charts import Axis, Chart, Intervals, Rule
from ni_core.report.sections import evidence, synthesis, three_arm_results
from ni_core.report.views.base import Figures, Rows, View, bars, chart_among, fields_of, rows_chart
from ni_core.report.wording.bare import BareWording
from ni_core.three_arm.analysis import Retention
from ni_core.three_arm.roles import ARMS, in_roles


def _words_for(derived: DerivedMargin) -> BareWording:
    """A published estimate does not say what it is of, so any other trial speaks first."""
    return BareWording(
        derived.hypothesis, min((trial.data for trial in derived.trials), key=lambda data: data.already_analysed)
    )


class PooledView(View[Pooled]):
    def answer(self) -> list[Block]:
        found = self.subject
        decimals = max(numbers.decimals_for(found.standard_error, 2), 2)
        estimate, lower, upper = (
            numbers.fixed(value, decimals) for value in (found.estimate, found.lower, found.upper)
        )
        detail = f"From {numbers.counted(len(found.weights), 'estimate')}, by a {evidence.MODELS[found.method]}."
        if found.df:
            detail += f" Heterogeneity: {evidence.heterogeneity(found)}."
        return [Lead(f"The pooled estimate is {estimate} (95% confidence interval {lower} to {upper}).", detail)]

    def _chart(self) -> Chart:
        found, z = self.subject, critical_value(ALPHA)
        marks = (
            Rule("No effect", 0),
            bars(
                "Estimate and 95% interval",
                [(value, value - z * error, value + z * error) for value, error in found.parts],
            ),
            Intervals("Pooled", [found.estimate], [-len(found.parts)], [found.lower], [found.upper], 2),
        )
        names = [*(f"Estimate {number + 1}" for number in range(len(found.parts))), "Pooled"]
        caption = f"Pooled by a {evidence.MODELS[found.method]}."
        return rows_chart(
            "pooled",
            "The estimates, and their pooled value",
            caption,
            Axis("Effect, with ratios as logs"),
            names,
            marks,
        )

    def figures(self) -> Figures:
        return {"pooled": self._chart}

    def rows(self) -> Rows:
        names = "estimate", "standard_error", "lower", "upper", "tau2", "q", "df", "q_p_value", "i2"
        return [(self.subject.method, fields_of(self.subject, *names))]


class MarginView(View[DerivedMargin]):
    def answer(self) -> list[Block]:
        return [evidence.evidence_lead(_words_for(self.subject), self.subject), *cautions(self.subject.warnings)]

    def figures(self) -> Figures:
        derived, words = self.subject, _words_for(self.subject)
        return {
            "past-trials": lambda: evidence.forest_chart(words, derived),
            "m1-m2": lambda: chart_among(evidence.m1_m2_chart(words, derived)),
        }

    def rows(self) -> Rows:
        derived = self.subject
        pooled = dict(zip(("estimate", "lower", "upper"), evidence.pooled_interval(derived), strict=True))
        return [(derived.evidence.method, fields_of(derived, "m1", "m2") | pooled)]


class SynthesisView(View[Synthesis]):
    row_name = "scale"

    def answer(self) -> list[Block]:
        return synthesis.synthesis_blocks(_words_for(self.subject.derived), self.subject)

    def _chart(self) -> Chart:
        found, words = self.subject, _words_for(self.subject.derived)
        indirect = found.versus_placebo, found.versus_placebo_lower, found.versus_placebo_upper
        rows = {
            "Control, in past trials (95%)": evidence.pooled_interval(found.derived),
            f"The new treatment, indirectly ({words.level})": indirect,
        }
        no_effect = Rule("No effect", words.hypothesis.metric.neutral * words.factor())
        marks = no_effect, bars("Estimate and interval", map(words.plotted, rows.values()))
        caption = "The indirect effect assumes that control works as well now as it did then, less any discount."
        axis = words.effect_axis(arms=("treatment", "placebo"))
        return rows_chart("against-placebo", "The treatments against placebo", caption, axis, list(rows), marks)

    def figures(self) -> Figures:
        return {"against-placebo": self._chart}

    def rows(self) -> Rows:
        found = self.subject
        row = fields_of(found, "z", "p_value", "shown", "retained")
        row |= {"retained_lower": found.retained_set.lower, "retained_upper": found.retained_set.upper}
        row |= fields_of(found, "versus_placebo", "versus_placebo_lower", "versus_placebo_upper")
        return [(found.derived.hypothesis.scale, row)]


class RetentionView(View[Retention]):
    row_name = "criterion"

    def answer(self) -> list[Block]:
        return [three_arm_results.retention_lead(self.subject), *cautions(self.subject.warnings)]

    def _differences(self) -> Chart:
        found, (*arms, baseline) = self.subject, in_roles(ARMS, self.subject.criterion)
        rows = [(found.differences.values[arm], *found.differences.limits(arm, found.alpha)) for arm in range(2)]
        level = numbers.percent(1 - 2 * found.alpha, 7)
        marks = Rule("No difference", 0), bars(f"Estimate and {level} interval", rows)
        caption = f"{numbers.capital(found.better)} is better. Method: {found.differences.test_name}."
        axis, names = Axis(f"Difference from {baseline}"), [arm.title() for arm in arms]
        return rows_chart("differences", f"Each arm against {baseline}", caption, axis, names, marks)

    def figures(self) -> Figures:
        """A share that cannot be bounded is never drawn as an interval."""
        ladder = three_arm_results.ladder_chart([("", self.subject)])
        return ({"retention": lambda: chart_among(ladder)} if ladder else {}) | {"differences": self._differences}

    def rows(self) -> Rows:
        names = "estimate", "lower", "upper", "bounded", "test_p_value", "comparator_p_value"
        return [(self.subject.criterion, fields_of(self.subject, *names))]
