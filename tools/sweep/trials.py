"""A case's design, and the patients of one trial of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

import ni_core as ni
from ni_core.options import ArmsSuccess, Better
from tools.sweep import outcomes
from tools.sweep.cases import ARMS, CLUSTERS, TIMES, WITHIN_PATIENTS, Case
from tools.sweep.outcomes import Columns, Outcome, latent_correlation
from tools.sweep.times import TimeToEvent

CONTROL = "Usual care"
EXPERIMENTAL = ("Low dose", "High dose")
LATE = 0.2  # the share of the trial that has entered at a look, but has no outcome yet
FACTORS = {"severity": ("mild", "severe"), "region": ("north", "centre", "south")}
COVARIATES = ("age", "smoker")
_SIZE_CV = 0.6
_POWER_REGAINED = 0.2  # by enlarging a trial, which takes about 1.6 times as many patients
_PROGNOSIS = 0.35  # the correlation of a patient's latent value with the one behind each factor or covariate
_MODELS: dict[str, type[Outcome]] = {
    "yes or no": outcomes.YesOrNo,
    "rare yes or no": outcomes.YesOrNo,
    "measurement": outcomes.Measurement,
    "log-normal": outcomes.LogNormal,
    "recurrent events": outcomes.RecurrentEvents,
    "paired yes or no": outcomes.PairedYesOrNo,
    "paired measurement": outcomes.PairedMeasurement,
    "crossover measurement": outcomes.Crossover,
    "crossover log-normal": outcomes.LogNormalCrossover,
    **dict.fromkeys(TIMES, TimeToEvent),
}
_RULES: dict[str, dict[str, Any]] = {
    "success only": {},
    "futility obeyed": {},
    "futility overruled": {"futility": "obrien-fleming"},
    "binding": {"futility": "pocock", "binding": True},
    "superiority only": {"futility": "harm", "early_claim": "superiority"},
    "over-running": {"efficacy": "pocock"},
}


@dataclass(frozen=True)
class Plan:
    case: Case

    @cached_property
    def outcome(self) -> Outcome:
        return _MODELS[self.case.outcome](self.case)

    @property
    def side(self) -> int:
        """The sign of an effect that favours the experimental arm, before any recoding."""
        return 1 if self.case.better == "higher" else -1

    @property
    def width(self) -> float:
        return self.case.width * self.outcome.sd

    @property
    def assumed(self) -> tuple[float, ...]:
        """Each outcome's effect. Two that must be equivalent lie on opposite sides."""
        aim = self.case.aim
        effect = self.side * self.width * (1 if aim == "superiority" else -self.case.shortfall)
        if self.case.structure != "two outcomes":
            return (effect,)
        return effect, -effect if aim == "equivalence" else effect

    @property
    def on_margin(self) -> tuple[float, ...]:
        """The last outcome's claim is just false. For equivalence, every other study has it too good."""
        too_good = self.case.aim == "equivalence" and self.case.seed % 2
        edge = 0.0 if self.case.aim == "superiority" else self.width * (self.side if too_good else -self.side)
        return *self.assumed[:-1], edge

    @cached_property
    def hypothesis(self) -> ni.Hypothesis:
        case = self.case
        margin = self.outcome.stated(0.0 if case.aim == "superiority" else -self.side * self.width)
        better: Better = "higher" if self.side * self.outcome.sign > 0 else "lower"
        return ni.Hypothesis(abs(margin), better, case.scale, case.aim, 0.05 if case.aim == "equivalence" else 0.025)

    @property
    def analysis_plan(self) -> ni.AnalysisPlan:
        case = self.case
        covariates = (*COVARIATES, "baseline") if case.baseline else COVARIATES
        return ni.AnalysisPlan(
            tuple(FACTORS)[: case.strata], covariates if case.covariates else (), primary=case.primary
        )

    def _design(self, effect: float) -> ni.Design:
        case, endpoint = self.case, self.outcome.endpoint(effect)
        power = round(case.power - _POWER_REGAINED, 2) if case.enlarged else case.power
        design = ni.Design(endpoint, self.hypothesis, power, allocation=case.allocation, analysis=self.analysis_plan)
        if not self.outcome.loses_by_itself:
            excluded = 0.0 if case.states_non_adherence else case.non_adherence[0]
            design = replace(design, dropout=case.dropout + excluded * (1 - case.dropout))
        if case.structure in CLUSTERS:
            spread = _SIZE_CV if case.structure == "uneven clusters" else 0
            design = replace(design, clusters=ni.Clusters(case.cluster_size, case.icc, spread))
        if case.has_looks:
            plan = ni.Interim(case.fractions, timing=case.timing, **_RULES[case.looks])
            if case.looks == "futility obeyed":
                plan = replace(plan, futility=case.futility)
            if case.outcome not in TIMES:
                plan = replace(plan, delay=LATE * 10, recruitment=10)
            design = replace(design, interim=plan)
        if case.states_non_adherence:
            design = replace(design, non_adherence=ni.NonAdherence(*case.non_adherence))
        return design

    @cached_property
    def size(self) -> Any:
        case, designs = self.case, [self._design(effect) for effect in self.assumed]
        if case.structure in ARMS:
            success: ArmsSuccess = "all" if case.seed % 2 else "each"
            return ni.multi_arm_size(designs[0], len(EXPERIMENTAL), success, ARMS[case.structure])
        if case.structure == "two outcomes":
            # How two times' statistics correlate is not known in advance, so the design takes the cautious 0.
            return ni.joint_sample_size(designs, 0 if case.outcome in TIMES else case.correlation)
        return ni.sample_size(designs[0])

    @property
    def design(self) -> ni.Design:
        return self.size.design

    @cached_property
    def final_size(self) -> Any:
        """An enlarged trial starts with less power than its case has, and is amended to that."""
        return Plan(replace(self.case, enlarged=False)).size if self.case.enlarged else self.size

    @property
    def shares(self) -> tuple[float, ...]:
        """Of the final size, at each analysis. The first is timed by the original size."""
        first, *later = self.case.fractions
        return first * self.size.total / self.final_size.total, *later, 1.0

    @property
    def arms(self) -> Sequence[str]:
        """The experimental ones."""
        return EXPERIMENTAL if self.case.structure in ARMS else EXPERIMENTAL[:1]

    def _clusters(self, count: int, random: np.random.Generator) -> Columns:
        """Uneven sizes are log-normal."""
        case, variance = self.case, math.log1p(_SIZE_CV**2)
        enrolled = np.full(count, case.cluster_size / (1 - self.design.dropout))
        if case.structure == "uneven clusters":
            enrolled *= random.lognormal(-variance / 2, math.sqrt(variance), count)
        sizes = np.maximum(np.floor(enrolled + random.random(count)), 1).astype(int)
        cluster = np.repeat(np.arange(count), sizes)
        if case.recruits == "new clusters":
            return {"cluster": cluster, "entered": (cluster + 0.5) / count}
        place = np.arange(len(cluster)) - (np.cumsum(sizes) - sizes)[cluster]
        return {"cluster": cluster, "entered": (place + 0.5) / sizes[cluster]}

    def _enrol(self, control: bool, random: np.random.Generator) -> tuple[Columns, list[Any]]:
        """One arm's or one sequence's patients, and their latent values for each outcome."""
        case, size = self.case, self.final_size
        if case.structure in CLUSTERS:
            who = self._clusters(size.clusters[control], random)
            shared, correlation = random.normal(size=size.clusters[control])[who["cluster"]], case.icc
        else:
            count = size.enrolled_control if control else size.enrolled_experimental
            who = {"entered": (np.arange(count) + 0.5) / count}
            shared, correlation = random.normal(size=count), case.correlation
            if len(self.assumed) == 1:
                return who, [shared]
        weight = latent_correlation(self.outcome, correlation)
        own = random.normal(size=(len(self.assumed), len(shared)))
        return who, list(math.sqrt(weight) * shared + math.sqrt(1 - weight) * own)

    def _at_baseline(self, latent: Any, random: np.random.Generator) -> Columns:
        """The stratification factors and covariates, which leave each arm's own distribution as it is.

        Cox's hazard ratio and a stratified odds ratio are conditional. They equal the marginal effect only if the
        terms do not predict the outcome, so there they do not.
        """
        case = self.case
        is_conditional = case.outcome in TIMES or (case.scale == "odds-ratio" and not case.covariates)
        weight = 0.0 if is_conditional else _PROGNOSIS
        age, smoker, *factors = weight * latent + math.sqrt(1 - weight**2) * random.normal(size=(4, len(latent)))
        columns = {"age": np.round(60 + 10 * age), "smoker": np.where(smoker > 0.5, "yes", "no")}
        for (name, levels), values in zip(FACTORS.items(), factors, strict=True):
            columns[name] = np.array(levels)[(len(levels) * special.ndtr(values)).astype(int)]
        return {name: values for name, values in columns.items() if name in self.analysis_plan.terms}

    def _outcomes(self, number: int, latent: Any, effect: float | None, random: np.random.Generator) -> Columns:
        if isinstance(self.outcome, outcomes.Crossover):
            return self.outcome.in_sequence(latent, effect or 0.0, number == 1, random)
        return self.outcome.columns(latent, effect, random)

    def _as_taken(self, number: int, latent: Any, effect: float, switched: Any, random: np.random.Generator) -> Columns:
        """Those who switch have the other treatment's outcome. One who is due to have both takes control twice."""
        is_within = self.case.outcome in WITHIN_PATIENTS
        allocated, other = (effect, None) if number or is_within else (None, effect)
        own = self._outcomes(number, latent, allocated, random)
        if switched.any():
            for name, values in self._outcomes(number, latent[switched], other, random).items():
                own[name][(slice(None), switched) if is_within else switched] = values
        return own

    def _group(
        self, number: int, effects: Sequence[float], non_adherence: tuple[float, float], random: np.random.Generator
    ) -> list[Columns]:
        """An arm or a sequence, with a table for each outcome. Control, or the second sequence, is number 0."""
        who, latents = self._enrol(number == 0, random)
        count = len(who["entered"])
        who["patient"] = 1_000_000 * (number + 1) + np.arange(count)
        if "cluster" in who:
            who["cluster"] = who["cluster"] + 10_000 * (number + 1)
        if self.case.is_adjusted:
            who |= self._at_baseline(latents[0], random)
        lost = random.random(count) < (0 if self.outcome.loses_by_itself else self.case.dropout)
        share = non_adherence[number == 0 and self.case.outcome not in WITHIN_PATIENTS]
        switched = random.random(count) < share if share else np.zeros(count, dtype=bool)
        tables = []
        for latent, effect in zip(latents, effects, strict=True):
            own = self._as_taken(number, latent, effect, switched, random)
            if self.case.outcome in WITHIN_PATIENTS:
                own["outcome"][0, lost] = np.nan
                table = {name: np.tile(values, 2) for name, values in who.items()}
                table |= {name: values.ravel() for name, values in own.items()}
                table["arm"] = np.repeat([1, 0], count)
                received = np.concatenate([1 * ~switched, np.zeros(count, dtype=int)])
            else:
                table = who | own | {"arm": np.full(count, number)}
                table["outcome"] = np.where(lost, np.nan, own["outcome"])
                received = np.where(switched, int(number == 0), number)
            has_received = any(non_adherence) or self.case.primary != "intention-to-treat"
            tables.append(table | {"received": received} if has_received else table)
        return tables

    def patients(
        self, effects: Sequence[float], random: np.random.Generator, non_adherence: tuple[float, float] | None = None
    ) -> list[Columns]:
        """A table for each outcome, in which the arm and the treatment received are numbers, and control's is 0.

        Who switches is unrelated to prognosis. `non_adherence` stands for the case's own, and leaves its design alone.
        """
        numbers = [1] if self.case.outcome.startswith("paired") else range(len(self.arms) + 1)
        groups = [self._group(number, effects, non_adherence or self.case.non_adherence, random) for number in numbers]
        return [
            {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
            for tables in zip(*groups, strict=True)
        ]
