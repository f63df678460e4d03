"""A three-arm trial's plan as its results fixed it, and what has been changed since."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated

from ni_core.inputs import Part, Record
from ni_core.study.amendments import REASON, check_reason, with_correction
from ni_core.study.parts import ThreeArmStudy
from ni_core.three_arm.analysis import Ladder
from ni_core.three_arm.design import ThreeArmDesign

if TYPE_CHECKING:
    from ni_core.study.study import Study

THREE_ARMS = "three-arm"  # among a study's placeholders, it stands for the whole three-arm design


@dataclass(frozen=True)
class ThreeArmPlan(Record):
    """One version of the plan. Every version but the original has the `reason` for its amendment."""

    design: Annotated[ThreeArmDesign, Part("The three-arm design", ThreeArmDesign)]
    ladder: Annotated[Ladder, Part("The ladder", Ladder)]
    reason: Annotated[str, REASON] = field(default="", compare=False)

    @classmethod
    def of(cls, trial: ThreeArmStudy, reason: str = "") -> "ThreeArmPlan":
        return cls(trial.design, trial.ladder, reason)

    def applied_to(self, trial: ThreeArmStudy) -> ThreeArmStudy:
        return replace(trial, design=self.design, ladder=self.ladder)


def plans_so_far(study: "Study") -> tuple[ThreeArmPlan, ...]:
    """The results fix the plan. Removing them frees it, unless it has been amended."""
    trial, plans = study.three_arm, study.three_arm_plans
    if not trial or THREE_ARMS in study.placeholders:
        return ()
    if plans and plans[0].design.binary == trial.design.binary and (trial.results or plans[1:]):
        return plans
    return (ThreeArmPlan.of(trial),) if trial.results else ()


def has_unrecorded_change(study: "Study") -> bool:
    trial, plans = study.three_arm, study.three_arm_plans
    return bool(trial and plans and (trial.design, trial.ladder) != (plans[-1].design, plans[-1].ladder))


def versions(study: "Study") -> tuple[ThreeArmPlan, ...]:
    """The original plan and each amendment, of which the last may not be recorded. Empty if nothing has changed."""
    plans = study.three_arm_plans
    if study.three_arm and has_unrecorded_change(study):
        return *plans, ThreeArmPlan.of(study.three_arm)
    return plans if plans[1:] else ()


def recorded(study: "Study", reason: str) -> "Study":
    if not (study.three_arm and has_unrecorded_change(study)):
        return study
    amendment = ThreeArmPlan.of(study.three_arm, reason)
    check_reason(amendment.reason)
    return replace(study, three_arm_plans=(*study.three_arm_plans, amendment))


def restored(study: "Study") -> "Study":
    if not (study.three_arm and study.three_arm_plans):
        return study
    return replace(study, three_arm=study.three_arm_plans[-1].applied_to(study.three_arm))


def corrected(study: "Study") -> "Study":
    if not (study.three_arm and study.three_arm_plans):
        return study
    mistaken, right = study.three_arm_plans[-1], ThreeArmPlan.of(study.three_arm)
    plans = (replace(with_correction(plan, mistaken, right), reason=plan.reason) for plan in study.three_arm_plans)
    return replace(study, three_arm_plans=tuple(plans))


def without_last_amendment(study: "Study") -> "Study":
    return restored(replace(study, three_arm_plans=study.three_arm_plans[:-1] or study.three_arm_plans))
