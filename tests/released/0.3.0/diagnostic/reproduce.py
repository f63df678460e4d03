"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 462),
    "control": (size.control, 462),
    "total": (size.total, 462),
    "enrolled total": (size.enrolled_total, 462),
    "power": (size.power, 0.9003875495),
    "estimate": (result.estimate, -0.006507592191),
    "lower": (result.lower, -0.03672911432),
    "upper": (result.upper, 0.02338330712),
    "p value": (result.p_value, 0.003053099098),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
