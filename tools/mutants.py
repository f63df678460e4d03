"""Plants one-line faults in a copy of the engine, and counts those that the tests nearest them catch."""

import argparse
import ast
import copy
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
# The first start of a path under ni_core/ that fits gives words in the names of its nearest test files. They are
# looked for in tests/engine and tests/tables, unless the word names its folder.
NEAREST = {
    "report/views/": "report/results",
    "report/drawing/": "report/figures report/results report/protocol",
    "report/documents/rpact/": "report/r_check",
    "report/documents/check": "published_trials app/check_and_protocol",
    "report/documents/committee": "report/committee app/interim_page",
    "report/documents/": "report/protocol report/committee app/check_and_protocol",
    "report/sections/published": "published_trials report/results app/check_and_protocol",
    "report/sections/interim": "report/committee report/protocol report/results app/interim_page",
    "report/sections/monitoring": "report/committee monitored_study report/results app/interim_page",
    "report/sections/chance": "report/protocol report/results app/choices",
    "report/sections/precedents": "precedents app/precedents_page",
    "report/sections/survival": "survival_estimands report/protocol app/survival_pages",
    "report/sections/timeline": "time_to_event report/protocol app/survival_pages",
    "report/sections/": "report/protocol report/results app/design_pages app/result_pages app/other_designs",
    "report/wording/": "report/protocol report/results app/newcomer app/other_designs app/survival_pages",
    "report/": "report/protocol report/figures report/results",
    "cli": "",
    "study/examples": "",
    "tables/formats/": "formats reader",
    "tables/": "patient templates",
    "study/": "study_files interim",
    "analysis/": "robustness multiplicity evidence binary_analysis reference_tables test_patients",
    "design/": "binary_design other_designs reference_tables interim",
    "monitoring/": "reference_tables interim",
    "error_rates/": "simulation exact other_designs",
    "evidence/": "evidence reference_tables past_effect",
    "exploration/": "hilton plan scenarios published_results time_to_event interim",
    "published/": "published",
    "three_arm/": "three_arms",
    "outcomes/binary/": "binary robustness reference_tables exact",
    "outcomes/time_to_event/": "time_to_event reference_tables other_endpoints simulation",
    "outcomes/": "other_designs reference_tables other_endpoints simulation",
    "": "bad_input published_results other_designs binary_analysis reference_tables",
}
_PAIRS = (ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.And, ast.Or), (ast.Lt, ast.LtE), (ast.Gt, ast.GtE)
_SWAPS: dict[type, type] = {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq}
_SWAPS |= dict(_PAIRS) | {second: first for first, second in _PAIRS}
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_PATIENCE = 900  # seconds, after which the fault has made an endless loop


class Mutant(NamedTuple):
    path: Path
    node: ast.expr
    faulty: ast.expr

    def source(self) -> bytes:
        """Columns count bytes."""
        lines, node = (ROOT / self.path).read_bytes().splitlines(keepends=True), self.node
        line = lines[node.lineno - 1]
        fault = f"({ast.unparse(self.faulty)})".encode()
        lines[node.lineno - 1] = line[: node.col_offset] + fault + line[node.end_col_offset :]
        return b"".join(lines)

    def __str__(self) -> str:
        return f"{self.path}:{self.node.lineno}: {ast.unparse(self.node)}  ->  {ast.unparse(self.faulty)}"


def with_fault(node: ast.expr) -> ast.expr | None:
    faulty = copy.copy(node)
    match faulty:
        case ast.BinOp() | ast.BoolOp() if type(faulty.op) in _SWAPS:
            faulty.op = _SWAPS[type(faulty.op)]()
        case ast.Compare(ops=[first, *others]) if type(first) in _SWAPS:
            faulty.ops = [_SWAPS[type(first)](), *others]
        case ast.Call(func=ast.Name(id=name)) if name in _OPPOSITES:
            faulty.func = ast.Name(_OPPOSITES[name])
        case ast.UnaryOp(op=ast.Not() | ast.USub()):
            return faulty.operand
        case ast.IfExp():
            return faulty.orelse
        case _:
            return None
    return faulty


def expressions(node: ast.AST) -> Iterator[ast.expr]:
    """Those on one line, outside messages."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.JoinedStr):
            if isinstance(child, ast.expr) and child.lineno == child.end_lineno:
                yield child
            yield from expressions(child)


def files_named(word: str) -> list[Path]:
    named_folder, _, name = word.rpartition("/")
    folders = [named_folder] if named_folder else ["engine", "tables"]
    return sorted(file for folder in folders for file in ROOT.glob(f"tests/{folder}/test_*.py") if name in file.name)


def nearest_tests(path: Path) -> list[Path]:
    words = next(words for start, words in NEAREST.items() if path.as_posix().startswith(f"ni_core/{start}"))
    near = ["by_hand", *words.split()] if words else []
    return list(dict.fromkeys(file.relative_to(ROOT) for word in near for file in files_named(word)))


def mutants() -> Iterator[Mutant]:
    for path in sorted(file.relative_to(ROOT) for file in ROOT.glob("ni_core/**/*.py")):
        if nearest_tests(path):
            for node in expressions(ast.parse((ROOT / path).read_bytes())):
                if faulty := with_fault(node):
                    yield Mutant(path, node, faulty)


def passes(tests: Iterable[Path], scratch: Path) -> bool:
    command = [sys.executable, "-B", "-m", "pytest", "-x", "-q", *map(str, tests)]
    environment = os.environ | {"PYTHONPATH": str(scratch)}
    try:
        run = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        return False
    return run.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chosen = random.Random(options.seed).sample(list(mutants()), options.count)
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        shutil.copytree(ROOT, scratch, ignore=shutil.ignore_patterns(".*", "__pycache__"), dirs_exist_ok=True)
        if not passes(sorted({test for mutant in chosen for test in nearest_tests(mutant.path)}), scratch):
            raise SystemExit("The tests fail without any fault planted. Mend that first.")
        for mutant in chosen:
            (scratch / mutant.path).write_bytes(mutant.source())
            survived = passes(nearest_tests(mutant.path), scratch)
            shutil.copy(ROOT / mutant.path, scratch / mutant.path)
            survivors += survived
            print("SURVIVED" if survived else "caught  ", mutant, flush=True)
    print(f"{options.count - survivors} of {options.count} were caught.")


if __name__ == "__main__":
    main()
