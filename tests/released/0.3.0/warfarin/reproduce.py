"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "M2": (study.derived_margin().m2, 1.416544897),
    "experimental": (size.experimental, 3547),
    "control": (size.control, 3547),
    "total": (size.total, 7094),
    "enrolled total": (size.enrolled_total, 7094),
    "power": (size.power, 0.9000365),
    "events": (size.events, 346),
    "estimate": (result.estimate, 1.39),
    "lower": (result.lower, 0.91),
    "upper": (result.upper, 2.12),
    "p value": (result.p_value, 0.4644108522),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
