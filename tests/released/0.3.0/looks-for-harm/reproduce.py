"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 603),
    "control": (size.control, 603),
    "total": (size.total, 1206),
    "enrolled total": (size.enrolled_total, 1206),
    "power": (size.power, 0.9003380537),
    "expected total": (size.expected_total, 1197.82718),
    "final boundary": (study.design.boundaries.efficacy[-1], 1.95996399),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
