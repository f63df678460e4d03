"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.three_arm_size(study.three_arm.design)
result = study.three_arm.analysis()

# label: (recomputed, as in the document)
numbers = {
    "test": (size.sizes[0], 399),
    "reference": (size.sizes[1], 399),
    "placebo": (size.sizes[2], 399),
    "total": (size.total, 1197),
    "power for all steps": (size.powers.all_steps, 0.7987179309),
    "estimate": (result.estimate, 0.8076923077),
    "lower": (result.lower, 0.2692177795),
    "upper": (result.upper, 1.630920342),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
