"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 371),
    "control": (size.control, 371),
    "total": (size.total, 742),
    "enrolled total": (size.enrolled_total, 742),
    "power": (size.power, 0.9002200409),
    "estimate": (result.estimate, 0.824790904),
    "lower": (result.lower, 0.646233472),
    "upper": (result.upper, 1.052684617),
    "p value": (result.p_value, 0.00012847514),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
