"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 652),
    "control": (size.control, 652),
    "total": (size.total, 1304),
    "enrolled total": (size.enrolled_total, 1304),
    "power": (size.power, 0.9003132517),
    "expected total": (size.expected_total, 952.4947555),
    "final boundary": (study.design.boundaries.efficacy[-1], 2.014083668),
    "estimate": (result.estimate, -0.01277099073),
    "lower": (result.lower, -0.0635102673),
    "upper": (result.upper, 0.03785038891),
    "p value": (result.p_value, 0.008211387869),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
