"""Heralding, the random states, and the watch on the readout."""

import numpy as np
import pytest

from tomolab.analysis import InputError, Shots, State, fidelity, purity
from tomolab.analysis._core.metrics import reduced_state
from tomolab.analysis._data.readout.watch import ReadoutWatch

THERMAL = [0.02, 0.009]


def test_heralding_removes_and_measures_the_thermal_population(bench):
    bell = State.parse("bell").array()
    plain = fidelity(bench.true_state(bench.start("bell")), bell)
    plan = bench.start("bell", herald=True)
    summary, truth = bench.analyse(plan, 30).summary, fidelity(bench.true_state(plan), bell)
    herald = summary["herald"]
    assert truth - plain == pytest.approx(sum(THERMAL), abs=0.012)
    assert summary["fidelity"]["value"] == pytest.approx(truth, abs=0.015)
    assert summary["shots"] == round(30_000 * (1 - herald["discard_rate"]))
    assert herald["discard_rate"] == pytest.approx(0.032, abs=0.008)
    assert (
        np.abs(np.subtract(herald["thermal_population"], THERMAL)) < 3 * np.array(herald["thermal_error"])
    ).all()


def test_exchange_entangles_and_each_seed_gives_another_state(bench):
    plan = bench.start("exchange:3", ("Q2", "Q3", "Q4"))
    first, rho = bench.true_state(plan), bench.analyse(plan, 10).rho
    others = [bench.true_state(bench.start(f"exchange:3@{seed}", ("Q2", "Q3", "Q4"))) for seed in range(1, 6)]
    assert fidelity(rho, first / first.trace()) > 0.85
    assert fidelity(first / first.trace(), others[0] / others[0].trace()) < 0.8
    # The exchange comes back to a product now and then, so one draw of its time says little.
    parts = [purity(reduced_state(state, [1])) for state in (first, *others)]
    assert min(map(purity, (first, *others))) > 0.75 > np.mean(parts)


def test_exchange_needs_neighbours_and_has_no_vector(bench):
    with pytest.raises(InputError, match="Choose neighbours"):
        bench.start("exchange:2", ("Q1", "Q3"))
    with pytest.raises(InputError, match="no target"):
        State.parse("exchange:2").array()


def references(rng, errors):
    prepared = rng.integers(2, size=(500, len(errors)))
    outcomes = prepared ^ (rng.random(prepared.shape) < errors)
    return Shots(np.zeros_like(prepared), outcomes, role=np.ones(500, int), prepared=prepared)


def test_the_watch_is_quiet_for_long_and_then_quick():
    rng, watch = np.random.default_rng(0), ReadoutWatch()
    assert not any(watch.add(references(rng, [0.05, 0.01, 0.05])) for _ in range(500))
    alarms = (watch.add(references(rng, [0.05, 0.01, 0.11])) for _ in range(4))
    assert next(filter(None, alarms)) == (2, pytest.approx(0.05, abs=0.005), pytest.approx(0.11, abs=0.03))
