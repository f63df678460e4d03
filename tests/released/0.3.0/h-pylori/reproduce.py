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
    "experimental": (size.experimental, 120),
    "control": (size.control, 120),
    "total": (size.total, 240),
    "enrolled total": (size.enrolled_total, 240),
    "power": (size.power, 0.9021660604),
    "true power": (true.power, 0.904175179),
    "true type i error": (true.type_i_error, 0.02606644115),
    "true worst type i error": (true.worst_type_i_error, 0.04362581752),
    "estimate": (result.estimate, 0.01236618678),
    "lower": (result.lower, -0.0730648237),
    "upper": (result.upper, 0.09779719727),
    "p value": (result.p_value, 9.765142859e-05),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
