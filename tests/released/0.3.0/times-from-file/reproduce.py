"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 584),
    "control": (size.control, 584),
    "total": (size.total, 1168),
    "enrolled total": (size.enrolled_total, 1168),
    "power": (size.power, 0.900165719),
    "events": (size.events, 616),
    "estimate": (result.estimate, 0.8507978111),
    "lower": (result.lower, 0.6439814859),
    "upper": (result.upper, 1.124033736),
    "p value": (result.p_value, 0.001424881573),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
