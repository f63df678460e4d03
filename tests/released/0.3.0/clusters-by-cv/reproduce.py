"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 720),
    "control": (size.control, 720),
    "total": (size.total, 1440),
    "enrolled total": (size.enrolled_total, 1440),
    "power": (size.power, 0.9057475194),
    "estimate": (result.estimate, 0.01),
    "lower": (result.lower, -0.03989898776),
    "upper": (result.upper, 0.05977772987),
    "p value": (result.p_value, 0.003299201904),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
