"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
true = ni.operating_characteristics(study.design, size.experimental, size.control)

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 701),
    "control": (size.control, 701),
    "total": (size.total, 1402),
    "enrolled total": (size.enrolled_total, 1402),
    "power": (size.power, 0.8000192189),
    "true power": (true.power, 0.8015211995),
    "true type i error": (true.type_i_error, 0.02513474903),
    "true worst type i error": (true.worst_type_i_error, 0.02558028169),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
