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
    "experimental": (size.experimental, 109),
    "control": (size.control, 109),
    "total": (size.total, 218),
    "enrolled total": (size.enrolled_total, 218),
    "power": (size.power, 0.8011620431),
    "true power": (true.power, 0.7984937307),
    "true type i error": (true.type_i_error, 0.05108317358),
    "true worst type i error": (true.worst_type_i_error, 0.06467982287),
    "estimate": (result.estimate, 0.9509803922),
    "lower": (result.lower, 0.8369173637),
    "upper": (result.upper, 1.07910064),
    "p value": (result.p_value, 0.01336987735),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
