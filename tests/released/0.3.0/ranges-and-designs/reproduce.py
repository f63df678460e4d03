"""Recomputes the numbers in protocol.docx, which NI Designer 0.3.0 wrote."""

from math import isclose
from pathlib import Path

import ni_core as ni

study = ni.Study.from_json(Path(__file__).with_name("study.json").read_bytes())
size = ni.sample_size(study.design)
true = ni.operating_characteristics(study.design, size.experimental, size.control, study.uncertainty.control)
chance = ni.chance_of_success(study.design, size.experimental, size.control, study.uncertainty)
designs = list(study.compare_designs().values())

# label: (recomputed, as in the document)
numbers = {
    "experimental": (size.experimental, 993),
    "control": (size.control, 993),
    "total": (size.total, 1986),
    "enrolled total": (size.enrolled_total, 1986),
    "power": (size.power, 0.9002531931),
    "true power": (true.power, 0.9029397241),
    "true type i error": (true.type_i_error, 0.02480967154),
    "true worst type i error": (true.worst_type_i_error, 0.02491598716),
    "chance of success": (chance.chance, 0.7896466901),
    "its ceiling": (chance.ceiling, 1),
    "total for the chance wanted": (ni.size_for_chance(study.design, study.uncertainty, study.wanted_chance).total, 2470),
    "design 1: enrolled": (designs[0].enrolled, 2996),
    "design 1: expected enrolled": (designs[0].expected_enrolled, 2996),
    "design 1: power": (designs[0].power, 0.9000951163),
    "design 1: chance": (designs[0].chance, 0.6894465615),
    "design 2: enrolled": (designs[1].enrolled, 1986),
    "design 2: expected enrolled": (designs[1].expected_enrolled, 1986),
    "design 2: power": (designs[1].power, 0.9002531931),
    "design 2: chance": (designs[1].chance, 0.7896466901),
}
for label, (recomputed, documented) in numbers.items():
    print(f"{label}: {recomputed:.10g}")
    if not isclose(recomputed, documented, rel_tol=1e-6, abs_tol=1e-12):
        raise SystemExit(f"This differs from the document, which has {documented}.")
print("Every number matches the document.")
