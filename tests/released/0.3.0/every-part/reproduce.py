"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
true = ni.operating_characteristics(study.design, size.experimental, size.control)
scenarios = ni.scenario_table(study.design, study.scenarios).values
result = study.analysis()

# label: (recomputed, as in the document)
numbers = {
    "M2": (study.derived_margin().m2, 0.7361786691),
    "experimental": (size.experimental, 137),
    "control": (size.control, 91),
    "total": (size.total, 228),
    "enrolled total": (size.enrolled_total, 255),
    "power": (size.power, 0.8010932958),
    "true power": (true.power, 0.8204330576),
    "true type i error": (true.type_i_error, 0.04914985426),
    "true worst type i error": (true.worst_type_i_error, 0.06774587519),
    "scenario 1, 1": (scenarios[0][0], 395),
    "scenario 1, 2": (scenarios[0][1], 744),
    "scenario 2, 1": (scenarios[1][0], 255),
    "scenario 2, 2": (scenarios[1][1], 479),
    "estimate": (result.estimate, 1.001949014),
    "lower": (result.lower, 0.9024211159),
    "upper": (result.upper, 1.112746197),
    "p value": (result.p_value, 0.0003940366971),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
