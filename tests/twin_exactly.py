"""What the transmon twin would give after endless shots, from its exact probabilities. benchmarks/systematic.py uses it too."""

from dataclasses import replace
from functools import reduce

import numpy as np

from tomolab.analysis import Shots

_SHOTS_OF_A_KIND = 10**10
_MISREAD = np.array([[0.98, 0.05, 0.02], [0.02, 0.95, 0.98]])
"""(bit, level): a readout like the twin's. Its errors are corrected, so their size hardly matters."""


def endless_shots(bench, plan):
    """A record with the exact share of each outcome, for each basis and reference pattern; and the true state."""
    qubits, names = len(plan.measured), list(plan.setup.wiring.qubits)
    program = plan.program(0, 2 * 3**qubits + 4 * 2**qubits)[0]
    taken = bench.platform.execute(program)
    frames = [int(np.argmax(program.order == kind)) for kind in range(3**qubits + 2**qubits)]
    everywhere = np.reshape(bench.mocks.control("populations", shots=frames), (-1, *(3,) * len(names)))
    levels = np.einsum(
        everywhere, range(len(names) + 1), [0, *(1 + names.index(name) for name in plan.measured)]
    )
    bits = levels.reshape(len(frames), -1) @ reduce(np.kron, [_MISREAD] * qubits).T
    # The few shots that were taken say little of the leakage, which endless shots would show.
    leakage = [levels[: 3**qubits].take(2, axis=1 + qubit).sum() / 3**qubits for qubit in range(qubits)]
    errors = plan.pulse_errors._replace(leakage=plan.pulse_errors.leakage + leakage)
    rows = taken.rows(np.repeat(frames, 2**qubits))
    outcomes = np.tile(list(np.ndindex(*(2,) * qubits)), (len(frames), 1))
    counts = np.rint(_SHOTS_OF_A_KIND * bits.ravel())
    record = Shots(rows.settings, outcomes, counts=counts, role=rows.role, prepared=rows.prepared)
    truth = bench.platform.true_state(program, bench.mocks.control)
    return replace(record, thermal=taken.thermal, pulse_errors=errors.table), truth
