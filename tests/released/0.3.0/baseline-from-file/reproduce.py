"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 166),
    "control": (size.control, 166),
    "total": (size.total, 332),
    "enrolled total": (size.enrolled_total, 332),
    "power": (size.power, 0.9004727268),
    "estimate": (result.estimate, -1.453694009),
    "lower": (result.lower, -3.87385011),
    "upper": (result.upper, 0.9664620933),
    "p value": (result.p_value, 6.354126258e-06),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
