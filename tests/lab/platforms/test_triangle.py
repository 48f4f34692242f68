"""The station transmon3."""

from itertools import permutations

import numpy as np
import pytest

from tests.bench import Bench
from tomolab.analysis import InputError, State, fidelity


@pytest.fixture(scope="module")
def triangle():
    with Bench(station="transmon3") as opened:
        yield opened


@pytest.mark.parametrize("order", list(permutations(["q[0],q[1]", "q[0],q[2]", "q[1],q[2]"]))[::2])
def test_a_random_circuit_with_all_three_czs_of_the_triangle(triangle, tmp_path, order):
    rng = np.random.default_rng([len(order), *order[0].encode(), *order[1].encode()])

    def layer():
        return "".join(
            "u3({},{},{}) q[{}];\n".format(*rng.uniform(0, np.pi, 3) * [1, 2, 2], q) for q in range(3)
        )

    path = tmp_path / "random.qasm"
    gates = layer() + "".join(f"cz {pair};\n{layer()}" for pair in order)
    path.write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\n{gates}')
    plan = triangle.start(str(path))
    assert plan.description["circuit"].count("cz ") == 3, "no swap is needed"
    truth = fidelity(triangle.true_state(plan), State.parse(str(path)).array())
    assert truth > 0.8
    assert triangle.analyse(plan, 6).summary["fidelity"]["value"] == pytest.approx(truth, abs=0.06)


def test_a_herald_works_through_mixers_and_a_late_trigger(triangle):
    summary = triangle.analyse(triangle.start("bell", herald=True), 4).summary
    assert summary["fidelity"]["value"] > 0.92
    assert 0.01 < summary["herald"]["discard_rate"] < 0.08


def test_the_mixers_flaws_spoil_a_state_until_they_are_corrected(triangle):
    bell = State.parse("bell").array()
    assert fidelity(triangle.true_state(triangle.start("bell")), bell) > 0.95
    flawed = {"lines.xy1.gain": 1.3, "lines.xy2.offset_i_v": 0.12}
    assert fidelity(triangle.true_state(triangle.start("bell", calibration=flawed)), bell) < 0.9


def test_qubits_with_different_oscillators_cannot_exchange(triangle):
    with pytest.raises(InputError, match="different oscillators"):
        triangle.start("exchange:2")


def test_a_drive_too_far_from_its_oscillator_is_a_violation(triangle):
    plan = triangle.start("bell", calibration={"oscillators.lo3.frequency_hz": 5.9e9})
    assert plan.cost().violations == [
        "Q3 needs 1335 MHz from drive_awg, too much for its rate. Move lo3 nearer to it."
    ]
