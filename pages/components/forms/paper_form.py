"""What a paper prints, in the sidebar of the page that checks it. None of it touches the user's own study."""

from collections.abc import Callable
from dataclasses import replace
from itertools import repeat
from typing import Any

import streamlit as st

from ni_core.design.clusters import Clusters
from ni_core.design.design import Design
from ni_core.design.interim import EFFICACY, OBRIEN_FLEMING, Interim
from ni_core.design.several import SeveralArms
from ni_core.design.structure import Comparison
from ni_core.errors import InputError
from ni_core.hypothesis import ONE_SIDED_ALPHA, POWER, Hypothesis
from ni_core.inputs import POSITIVE, Incidence, Number, declared_inputs, whole
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.endpoint import Endpoint
from ni_core.options import EfficacyRule
from ni_core.outcomes.clustered import ClusterMeans
from ni_core.outcomes.reported import Reported
from ni_core.outcomes.time_to_event.data import EventRates
from ni_core.published.meaning import MEAN, RATE, measure
from ni_core.published.partial import stated_design
from ni_core.published.rates import YearlyRates
from ni_core.published.trial import SPORTIF_V, TrialCheck
from ni_core.report import numbers
from ni_core.report.wording import Words
from ni_core.report.wording.openings import openings
from ni_core.report.wording.paper import PER_100_YEARS, paper_wording
from ni_core.scales import SCALES
from ni_core.units import Units
from pages.components.forms import inputs
from pages.components.forms.cluster_form import cluster_inputs
from pages.components.forms.endpoint_form import endpoint_values, extra_values
from pages.components.forms.extensions import first_arms, is_offered
from pages.components.text import parse_values
from pages.components.visit import state

_EXAMPLE, _ANOTHER = "check.example", 0.0
_LEVELS = {
    0.025: "95% interval: one-sided 2.5%, two-sided 5%",
    0.05: "90% interval: one-sided 5%, two-sided 10%",
    0.0125: "97.5% interval: one-sided 1.25%",
    0.005: "99% interval: one-sided 0.5%",
    _ANOTHER: "Another",
}
_AIMS = {"non-inferiority": "Non-inferiority", "equivalence": "Equivalence"}
_FIRST = {False: "New against control", True: "Control against new"}
_LOOKS = "Interim looks at (% of the trial)"
_INTERVALS_ONLY = "Enter the paper's result under “The printed interval”."


def start(example: bool) -> None:
    state.follow_study("check.")
    if example:
        state.workspace().typed[_EXAMPLE] = True


def _outcomes() -> dict[str, Words]:
    return openings() | {YearlyRates.kind: paper_wording(SPORTIF_V.design)}


def _hypothesis(prefix: str, words: Words, old: Hypothesis | None) -> tuple[dict[str, Any], Words]:
    """The answers, and the words for the summary that they chose."""
    endpoint, asked = words.endpoint, words.endpoint.better_input
    values = {"better": inputs.choose(f"{prefix}.better", asked.label, asked.options, old and old.better)}
    left, right = st.columns([6, 5], vertical_alignment="bottom")
    with left:
        if endpoint.scale_field:
            summary = inputs.field(prefix, type(endpoint), endpoint.scale_field, endpoint)
            if summary != getattr(endpoint, endpoint.scale_field):  # each other summary is taken at a landmark
                endpoint = endpoint.changed(**{endpoint.scale_field: summary}, landmark=1)
            scale = next(iter(endpoint.effects))
        else:
            names = {scale: numbers.capital(name) for scale, name in endpoint.effects.items()}
            scale = inputs.choose(f"{prefix}.scale", "Margin is a", names, next(iter(names)))
    words, metric = type(words)(words.study, endpoint), SCALES[scale]
    words.units = replace(words.units, scale=metric)
    unit = words.effect_unit(metric).removeprefix("percentage ")
    with right:
        values["margin"] = inputs.number(
            f"{prefix}.margin.{endpoint.effects[scale]}",
            Number("Margin", measures="effect"),
            old.margin if old and old.scale == scale else None,
            words.units,
            label=f"Margin ({unit})" if unit else "Margin",
        )
    values["alpha"] = inputs.choose("check.level", "Alpha, or the interval's level", _LEVELS, old and old.alpha)
    if values["alpha"] == _ANOTHER:
        values["alpha"] = inputs.number("check.alpha", ONE_SIDED_ALPHA, None)
    return values | {"scale": scale}, words


def _size(prefix: str, endpoint: Endpoint) -> dict[str, Any]:
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        values = {"power": inputs.number(f"{prefix}.power", replace(POWER, label="Stated power", help=""), None)}
    with right:
        values["size"] = inputs.number(f"{prefix}.size", Number("Stated size", whole(2)), None)
    kinds = {"total": "Patients or patient-years in all" if isinstance(endpoint, YearlyRates) else "Patients in all"}
    if endpoint.grouping != "paired":
        kinds["per-arm"] = "Patients per arm"
    if endpoint.events(1, 1):
        kinds["events"] = "Events"
    values["counts"] = inputs.choose(f"{prefix}.counts", "That size counts", kinds, "total")
    names = ["dropout"] if endpoint.grouping == "paired" else ["dropout", "allocation"]
    return values | inputs.form(prefix, Design, None, names=names)


def _stated(design: Design, size: int | None, counts: str) -> dict[str, Any]:
    if counts != "per-arm" or size is None:
        return {"stated_events" if counts == "events" else "stated_total": size}
    if design.allocation != 1:
        raise InputError("size", "With unequal arms there is no one size per arm. Enter the patients in all.")
    return {"stated_total": design.total(size, size)}


def _layout(prefix: str, words: Words, takes_cv: bool) -> tuple[bool, Callable[[Endpoint], dict[str, Any]]]:
    """Whether clusters were randomised, and the design's arguments for its structure and its looks."""
    endpoint = words.endpoint
    scale = (words.units.scale or words.hypothesis.metric).name
    hypothesis = words.hypothesis if scale == words.hypothesis.scale else Hypothesis(0.5, "higher", scale)
    own = Comparison(endpoint, hypothesis, endpoint.test_for(endpoint.default_on(scale)))
    kinds = {"": "Nothing more"}
    if is_offered(Clusters(20, 0.05), own):
        kinds["clusters"] = "Clusters"
    if is_offered(first_arms(own), own):
        kinds["arms"] = "Several experimental arms"
    chosen = inputs.choose(f"{prefix}.structure", "The trial also has", kinds, "") if len(kinds) > 1 else ""
    parts: dict[str, Callable[[Endpoint], Any]] = {}
    if chosen == "clusters":
        parts[chosen] = cluster_inputs(f"{prefix}.clusters", None, endpoint, repeat(st.container()), takes_cv)
    if chosen == "arms":
        arms = inputs.form(f"{prefix}.arms", SeveralArms, first_arms(own), names=("count", "adjustment"), across=1)
        parts[chosen] = lambda _: SeveralArms(**arms)
    elif text := inputs.widget(st.text_input, f"{prefix}.looks", _LOOKS, "", placeholder="Such as 50, 75"):
        rule = inputs.choose(f"{prefix}.rule", EFFICACY.label, EFFICACY.options, OBRIEN_FLEMING)
        parts["interim"] = lambda _: _looks(text, rule)
    return chosen == "clusters", lambda assumed: {name: build(assumed) for name, build in parts.items()}


def _looks(text: str, rule: EfficacyRule) -> Interim:
    percentages = parse_values(text, _LOOKS)
    if any(value < 1 for value in percentages):
        raise InputError("fractions", f"“{_LOOKS}” takes percentages. For halfway, type 50.")
    return Interim(tuple(value / 100 for value in percentages), rule)


def _interval_values(prefix: str, old: Any, words: Words, alpha: float | None) -> dict[str, Any]:
    """Its level follows alpha until it is edited."""
    scale = words.units.scale or words.hypothesis.metric
    prefix = f"{prefix}.{words.effect_name(scale)}"
    if words.effect_unit(scale) == PER_100_YEARS:
        st.caption("A point is one event per 100 patient-years.")
    values = inputs.form(prefix, Reported, old, words.units, ("lower", "upper", "estimate"))
    sides = 1 if (values["lower"] is None) != (values["upper"] is None) else 2
    level = declared_inputs(Reported)["level"]
    assert isinstance(level, Number)
    usual = old.level if old else round(1 - sides * (alpha or 0.025), 12)
    return values | {"level": inputs.number(f"{prefix}.level", level, usual), "scale": scale.name}


def _data(prefix: str, kind: type[TrialData], old: Any, words: Words, alpha: float | None) -> Callable[[], Any]:
    prefix = f"{prefix}.{kind.kind}"
    if kind is EventRates:
        st.caption("Person-time is in patient-years.")
    if kind is Reported:
        values = _interval_values(prefix, old, words, alpha)
    else:
        values = inputs.form(prefix, kind, old, words.units, across=3 if len(declared_inputs(kind)) >= 6 else 2)

    def build() -> TrialData | None:
        typed = {name: value for name, value in values.items() if name != "scale"}
        if inputs.is_blank(typed, kind) or inputs.is_unfinished(typed, kind):
            return None
        data = kind(**values)
        if isinstance(data, EventRates):
            x_e, t_e, x_c, t_c = data.exposure
            per_year = words.units.per_year or 1
            return EventRates(int(x_e), t_e * per_year, int(x_c), t_c * per_year)
        return data.signed(words.units.sign)

    return build


def _arms_form(endpoint: Endpoint, scale: str, clustered: bool) -> type[TrialData] | None:
    """The form in which each arm's results can be typed, if there is one."""
    if endpoint.has_one_analysis(SCALES[scale]) or (clustered and measure(endpoint) == RATE):
        return None
    if clustered:
        return ClusterMeans
    return next(kind for kind in endpoint.offered_results if kind.typed_in and kind is not Reported)


def _seen_on_control(prefix: str, endpoint: Endpoint, units: Units) -> float | None:
    if not (kind := measure(endpoint)) or (kind == MEAN and not (units.scale and units.scale.is_ratio)):
        return None
    if kind == RATE:
        asked = Incidence("Observed on control, per 100 patient-{years}", POSITIVE, "If the arms' results are unknown.")
        return inputs.number(f"{prefix}.seen_on_control", asked, None, units)
    return inputs.field(prefix, TrialCheck, "seen_on_control", None, units)


def _new_first(interval: Any, control_first: bool | None) -> Any:
    if not isinstance(interval, Reported):
        return interval
    if control_first is None:
        raise InputError("printed", "Under “The printed interval”, say which way round the paper compares the arms.")
    return interval.turned_round() if control_first else interval


def form() -> TrialCheck | None:
    """None until the hypothesis is whole."""
    example, outcomes = SPORTIF_V if state.workspace().typed.get(_EXAMPLE) else None, _outcomes()
    names = {kind: words.plain_name for kind, words in outcomes.items()}
    kind = inputs.choose(
        "check.outcome", "What is measured", names, example.design.endpoint.kind if example else "binary"
    )
    old, prefix = example if example and example.design.endpoint.kind == kind else None, f"check.{kind}"
    tested, words = _hypothesis(prefix, outcomes[kind], old.design.hypothesis if old else None)
    endpoint, alpha = words.endpoint, tested["alpha"]
    plan, result = (st.expander(title, expanded=True) for title in ("The plan", "The result"))
    interval, more = st.expander("The printed interval"), st.expander("Clusters, looks, per protocol and more")
    with plan:
        shown = old.design.endpoint if old else endpoint
        assumed = endpoint_values(prefix, shown, words.units, blank=not old, without=(endpoint.loss_field,))
        st.caption("Unless you say otherwise, the arms are expected to be equal.")
        size = _size(prefix, endpoint)
    with more:
        takes_cv = assumed.get("control") is not None and endpoint.squared_cv is not None
        clustered, layout = _layout(prefix, words, takes_cv)
        assumed |= extra_values(prefix, endpoint, words.units, without=("dispersion",))
        if endpoint.loss_field:
            assumed[endpoint.loss_field] = inputs.field(prefix, type(endpoint), endpoint.loss_field, None, words.units)
        arms = _arms_form(endpoint, tested["scale"], clustered)
        forms = {each.label: each for each in (arms, Reported) if each}
        given = inputs.choose(f"{prefix}.set", "Per-protocol results", {"": "None"} | {x: x for x in forms}, "")
        per_protocol = _data(f"{prefix}.per-protocol", forms[given], None, words, alpha) if given else lambda: None
        aim = inputs.choose(f"{prefix}.aim", "Its aim", _AIMS, words.hypothesis.aim)
        title = inputs.field("check", TrialCheck, "title", old)
    with result:
        data = _data(f"{prefix}.data", arms, old.data if old else None, words, alpha) if arms else lambda: None
        if not arms:
            st.caption(_INTERVALS_ONLY)
    with interval:
        about = "A difference of control minus new, or a ratio of control to new, is “Control against new”."
        first = inputs.choose(f"{prefix}.first", "It compares", _FIRST, False if old else None, help=about)
        saved = old.printed if old and old.design.hypothesis.scale == tested["scale"] else None
        printed = _data(f"{prefix}.printed", Reported, saved, words, alpha)
        seen = _seen_on_control(prefix, endpoint, words.units)
    if None in tested.values():
        return None
    stated, counts = size.pop("size"), size.pop("counts")
    design, unstated = stated_design(endpoint, assumed, Hypothesis(**tested, aim=aim), size)
    design = replace(design, **layout(design.endpoint))
    return TrialCheck(
        design,
        **_stated(design, stated, counts),
        data=data(),
        printed=_new_first(printed(), first),
        per_protocol=_new_first(per_protocol(), first),
        seen_on_control=seen,
        unstated=unstated,
        control_first=bool(first),
        title=title,
    )
