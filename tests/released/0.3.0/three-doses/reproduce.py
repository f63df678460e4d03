"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
results = study.joint_result().analyses

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 551),
    "control": (size.control, 551),
    "total": (size.total, 2204),
    "enrolled total": (size.enrolled_total, 2204),
    "power": (size.power, 0.9002545468),
    "estimate 1": (results[0].estimate, 0.01206403659),
    "lower 1": (results[0].lower, -0.0459841093),
    "upper 1": (results[0].upper, 0.07016144509),
    "estimate 2": (results[1].estimate, -0.01018661188),
    "lower 2": (results[1].lower, -0.06942975364),
    "upper 2": (results[1].upper, 0.04908574515),
    "estimate 3": (results[2].estimate, -0.06768058658),
    "lower 3": (results[2].lower, -0.1295471361),
    "upper 3": (results[2].upper, -0.005652321485),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
