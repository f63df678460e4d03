"""Measures the cells and runs the sweep, prints what fails, and rewrites their rows in docs/validation.md."""

import argparse
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from typing import Any

from tools.calibration import page
from tools.calibration.cells import Cell, Rates
from tools.calibration.grid import CELLS, measure
from tools.sweep import summary
from tools.sweep.findings import Swept, pooled_findings, sweep


def method_failures(measured: Sequence[tuple[Cell, Rates]]) -> list[str]:
    found = []
    for cell, rates in measured:
        if cell.fails(rates):
            what = f"{rates.warnings:.1%} warned" if cell.ordinary else f"{rates.unwarned_claims:.2%} without a warning"
            if cell.expected:
                what = f"{rates.claims:.2%}, where the expectation is “{cell.expected.words}”"
            found.append(f"{cell.method}; {cell.setting}: {what}")
    if not any(rates.could_fail for cell, rates in measured if not cell.ordinary):
        found.append(f"{measured[0][0].method}: it mostly warns in every cell, so none could fail")
    return found


def _report(row: str, failures: list[str]) -> None:
    page.write_row(row)
    print(row, *(f"Fails: {failure}" for failure in failures), sep="\n", flush=True)


def _finish(name: str, tasks: dict[Future[Any], Any]) -> tuple[list[str], list[Swept]]:
    """Writes a row whose tasks are all done. One that crashed loses its own row, and no other."""
    try:
        results = [task.result() for task in tasks]
    except Exception as error:
        print(f"Fails: {name} raises {error!r}", flush=True)
        return [name], []
    if isinstance(results[0], Swept):
        failures = [f"{each.case}: {finding}" for each in results for finding in each.findings]
        _report(summary.row(results), failures)
        return failures, results
    measured = list(zip(tasks.values(), results, strict=True))
    failures = method_failures(measured)
    _report(page.method_row(measured), failures)
    return failures, []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", default=[""], help="measure only the rows whose name holds such text")
    only, start = parser.parse_args().only, time.monotonic()

    def wanted(name: str) -> bool:
        return any(text.casefold() in name.casefold() for text in only)

    rows: dict[str, dict[Future[Any], Any]] = defaultdict(dict)
    failed, swept = [], []
    with ProcessPoolExecutor() as pool:
        for index, cell in enumerate(CELLS):
            if wanted(cell.method):
                rows[cell.method][pool.submit(measure, index)] = cell
        for case in sorted(summary.cases(), key=summary.row_name):
            if wanted(name := summary.row_name(case)):
                rows[name][pool.submit(sweep, case, summary.effort_for(case))] = case
        if not rows:
            parser.error(f"no row's name holds {only!r}")
        names = {task: name for name, tasks in rows.items() for task in tasks}
        for task in as_completed(names):
            name = names[task]
            if name in rows and all(each.done() for each in rows[name]):
                failures, studies = _finish(name, rows.pop(name))
                failed += [name] if failures else []
                swept += studies
    for finding in pooled_findings(swept):
        print(f"Fails: {finding}")
        failed.append("Sweep")
    print(f"That took {(time.monotonic() - start) / 60:.1f} minutes.")
    if failed:
        raise SystemExit(f"These fail, and each can be run alone by its name: {'; '.join(dict.fromkeys(failed))}")


if __name__ == "__main__":
    main()
