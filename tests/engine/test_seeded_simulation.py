"""Protocols print seeded results, and their scripts check them, so a seed must keep giving the same numbers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import ni_core as ni
from ni_core.design.several import SeveralArms
from ni_core.error_rates.procedures import draw
from ni_core.interfaces.trials import Scratch

SURVIVAL = ni.TimeToEvent(1, 24, 24, 12, landmark=12)
COX = ni.Design(SURVIVAL, ni.Hypothesis(1.3, "lower", "ratio"))
LOOKS = ni.Interim((0.5, 0.75), futility="obrien-fleming")
RESTRICTED = ni.Design(replace(SURVIVAL, summary="restricted-mean"), ni.Hypothesis(0.7, "lower"))
RUNS = 300  # two whole batches and part of a third
# Successes as assumed and on the margin, as they were released.
RELEASED = {
    "hazard ratio": (COX, 218, 9),
    "risk": (ni.Design(replace(SURVIVAL, summary="risk"), ni.Hypothesis(0.08, "lower")), 213, 4),
    "restricted mean": (RESTRICTED, 241, 5),
    "loss and a pause": (replace(COX, endpoint=replace(SURVIVAL, loss_hazard=0.02, pace=(1, 0, 3))), 181, 12),
    "fixed follow-up": (replace(COX, endpoint=replace(SURVIVAL, fixed_follow_up=True)), 147, 8),
    "looks at events": (replace(COX, interim=LOOKS), 214, 10),
    "looks at dates": (replace(RESTRICTED, interim=LOOKS), 222, 3),
    "clusters": (replace(COX, clusters=ni.Clusters(10, 0.02, 0.5)), 193, 6),
    "two doses": (replace(COX, arms=SeveralArms(2)), 193, 9),
    "recurrent events": (ni.EXAMPLES["exacerbations"].design, 204, 9),
}


def successes(design):
    found = ni.simulate(design, 500, 300, RUNS, seed=7)
    return round(RUNS * found.power), round(RUNS * found.type_i_error)


def test_seeds_give_what_they_gave_even_to_several_users_at_once():
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(successes, [design for design, *_ in RELEASED.values()])
    assert dict(zip(RELEASED, found, strict=True)) == {name: case[1:] for name, case in RELEASED.items()}


@pytest.mark.parametrize("name", ["looks at events", "looks at dates", "clusters", "two doses"])
def test_a_later_batch_leaves_an_earlier_one_as_it_was(name):
    design = RELEASED[name][0]
    null = design.hypothesis.nulls[0]
    scratch = Scratch()
    earlier = draw(design, (200, 150), null.boundary, 6, (1,), scratch)
    draw(design, (200, 150), null.boundary, 6, (2,), scratch)
    alone = draw(design, (200, 150), null.boundary, 6, (1,))
    for kept, wanted in zip(earlier.parts, alone.parts, strict=True):
        assert np.array_equal(kept.score(null), wanted.score(null))
        assert np.array_equal(kept.amount, wanted.amount)
        assert kept.data(0) == wanted.data(0)


@pytest.mark.parametrize("pace", [(1,), (1, 2, 3), (0, 1, 0, 2.5), (3, 1, 0)])
def test_dates_of_entry_invert_the_recruitment_curve(pace):
    plan = replace(SURVIVAL, pace=pace).plan
    shares = np.random.default_rng(1).random((11, 50), np.float32)
    assert plan.recruited(plan.entry_times(shares.copy())) == pytest.approx(shares, abs=1e-6)


def test_a_simulation_that_is_stopped_draws_no_more(monkeypatch):
    batches = []
    monkeypatch.setattr("ni_core.error_rates.simulation.draw", lambda *given: batches.append(1) or draw(*given))
    design = ni.Design(SURVIVAL, ni.Hypothesis(1.3, "lower", "ratio"))
    with pytest.raises(ZeroDivisionError):
        ni.simulate(design, 500, 500, runs=200_000, progress=lambda _: 1 / 0)
    assert len(batches) < 1000  # of 2,000


def test_a_simulation_runs_where_no_pool_can(monkeypatch):
    monkeypatch.setattr("concurrent.futures.thread._shutdown", True)  # as it is once the main thread has ended
    design, *counts = RELEASED["looks at events"]
    assert successes(design) == tuple(counts)
