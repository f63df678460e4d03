"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 261),
    "control": (size.control, 261),
    "total": (size.total, 522),
    "enrolled total": (size.enrolled_total, 522),
    "power": (size.power, 0.9001018461),
    "events": (size.events, 256),
    "estimate": (result.estimate, 1.124920035),
    "lower": (result.lower, 0.910109478),
    "upper": (result.upper, 1.390431718),
    "p value": (result.p_value, 0.003889244059),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
