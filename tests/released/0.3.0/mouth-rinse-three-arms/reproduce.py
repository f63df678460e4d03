"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.three_arm_size(study.three_arm.design)
result = study.three_arm.analysis()

# label: (recomputed, as in the document)
numbers = {
    "test": (size.sizes[0], 195),
    "reference": (size.sizes[1], 195),
    "placebo": (size.sizes[2], 98),
    "total": (size.total, 488),
    "power for all steps": (size.powers.all_steps, 0.8990403541),
    "estimate": (result.estimate, 1.405769231),
    "lower": (result.lower, 0.8921441068),
    "upper": (result.upper, 3.092144488),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
