"""The map of nearest tests in tools/mutants.py stays true as test files come and go."""

from tools.mutants import NEAREST, ROOT, file_named

MAPPED = {ROOT / file_named(word) for words in NEAREST.values() for word in words.split()}


def test_every_file_in_the_map_exists():
    assert not [file for file in MAPPED if not file.exists()]


def test_every_test_file_of_the_engine_is_in_the_map():
    files = {file for folder in ("engine", "tables", "report") for file in ROOT.glob(f"tests/{folder}/test_*.py")}
    assert not files - MAPPED, "Add these to NEAREST in tools/mutants.py, under the code that they test."
