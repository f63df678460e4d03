"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
results = study.joint_result().analyses

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 364),
    "control": (size.control, 364),
    "total": (size.total, 728),
    "enrolled total": (size.enrolled_total, 728),
    "power": (size.power, 0.9007985728),
    "estimate 1": (results[0].estimate, 0.93),
    "lower 1": (results[0].lower, 0.7676473737),
    "upper 1": (results[0].upper, 1.126689193),
    "estimate 2": (results[1].estimate, -0.01980645161),
    "lower 2": (results[1].lower, -0.07739532723),
    "upper 2": (results[1].upper, 0.03781531756),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
