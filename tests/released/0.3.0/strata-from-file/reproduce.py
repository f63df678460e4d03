"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
true = ni.operating_characteristics(study.design, size.experimental, size.control)
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 331),
    "control": (size.control, 331),
    "total": (size.total, 662),
    "enrolled total": (size.enrolled_total, 662),
    "power": (size.power, 0.9008238755),
    "true power": (true.power, 0.9000343089),
    "true type i error": (true.type_i_error, 0.0258414819),
    "true worst type i error": (true.worst_type_i_error, 0.02604558542),
    "estimate": (result.estimate, 0.01768908543),
    "lower": (result.lower, -0.05841417311),
    "upper": (result.upper, 0.09358693948),
    "p value": (result.p_value, 0.00405468571),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
