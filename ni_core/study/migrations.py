"""Lifts a saved study from one format version to the next, in place. Damage is left for the decoder to name."""

from collections.abc import Callable
from typing import Any


def _part(document: Any, *path: str) -> dict[str, Any]:
    for name in path:
        document = document.get(name) if isinstance(document, dict) else None
    return document if isinstance(document, dict) else {}


def _name_the_first_methods(study: Any) -> None:
    """Version 1 had one method for each of these, and so did not name it. A study keeps the one it was made with."""
    _part(study, "three_arm", "design").setdefault("method", "koch")
    _part(study, "evidence").setdefault("method", "fixed")
    results = _part(study, "results")
    if _part(results, "data").get("kind") == "event-rates" and results.get("method", "") == "":
        results["method"] = "wald"


def _keep_the_t_test_of_clusters(study: Any) -> None:
    """Version 2 had no score test for a yes-or-no outcome in clusters."""
    for path in (["design"], ["monitoring", "design"], ["simulation", "design"]):
        if _part(study, *path, "endpoint").get("kind") == "binary":
            _part(study, *path, "clusters").setdefault("method", "cr2")


def _add_nothing(study: Any) -> None:
    """Version 4 only adds fields, all with defaults: the analysis plan, its results and its amendments."""


# By the version that each one reads.
MIGRATIONS: dict[int, Callable[[Any], None]] = {
    1: _name_the_first_methods,
    2: _keep_the_t_test_of_clusters,
    3: _add_nothing,
}
