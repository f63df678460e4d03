"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 1182),
    "control": (size.control, 591),
    "total": (size.total, 1773),
    "enrolled total": (size.enrolled_total, 1773),
    "power": (size.power, 0.900029098),
    "expected total": (size.expected_total, 1559.602625),
    "final boundary": (study.design.boundaries.efficacy[-1], 1.967294235),
    "estimate": (result.estimate, 0.9925050585),
    "lower": (result.lower, 0.7805433961),
    "upper": (result.upper, 1.286740244),
    "p value": (result.p_value, 0.001480179634),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
