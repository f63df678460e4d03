"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 235),
    "control": (size.control, 235),
    "total": (size.total, 470),
    "enrolled total": (size.enrolled_total, 470),
    "power": (size.power, 0.9002071486),
    "estimate": (result.estimate, 0.395),
    "lower": (result.lower, -0.17),
    "upper": (result.upper, 0.96),
    "p value": (result.p_value, 1.29072749e-08),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
