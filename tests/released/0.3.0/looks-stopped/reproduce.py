"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 613),
    "control": (size.control, 613),
    "total": (size.total, 1226),
    "enrolled total": (size.enrolled_total, 1226),
    "power": (size.power, 0.9002516212),
    "expected total": (size.expected_total, 936.0775925),
    "final boundary": (study.design.boundaries.efficacy[-1], 2.014083668),
    "estimate": (result.estimate, 0.00387665031),
    "lower": (result.lower, -0.04993218623),
    "upper": (result.upper, 0.05508648172),
    "p value": (result.p_value, 0.002503382161),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
