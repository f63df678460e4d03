"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
true = ni.operating_characteristics(study.design, size.experimental, size.control)

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 340),
    "control": (size.control, 340),
    "total": (size.total, 680),
    "enrolled total": (size.enrolled_total, 680),
    "power": (size.power, 0.9001941085),
    "true power": (true.power, 0.9022196875),
    "true type i error": (true.type_i_error, 0.02505265544),
    "true worst type i error": (true.worst_type_i_error, 0.02593698105),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
