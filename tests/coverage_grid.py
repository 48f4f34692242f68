"""A grid of experiments with known truths, and how often each interval holds them. benchmarks/coverage_hunt.py runs it."""

from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import unitary_group

from tests.oracles import Experiment, confusion, dephased, noisy, pauli
from tomolab.analysis import FitOptions, Shots, State
from tomolab.analysis._experiments import Collector, QubitAnalyser
from tomolab.analysis._model_free import basis_sampler, diagnose_ghz

STATES = ("haar:1", "ghz:2", "haar:2@3", "ghz:3", "w:3", "haar:4@1", "ghz:5")
INFIDELITIES = (0.0007, 0.003, 0.02, 0.15, "dephased")
DESIGNS = (
    *(("each", shots) for shots in (1, 3, 10, 100, 1000)),
    *(("starved", shots) for shots in (1, 4, 10, 100)),
    *(("drawn", shots) for shots in (40, 150, 3000)),
    *(("certified", shots) for shots in (30, 2000)),
    ("bases of 200 shots", 40),
    ("unitaries of 100 shots", 30),
    ("unitaries of 1 shot", 200),
)
READOUTS = {
    "perfect": (),
    "0.2%": ((0.002, 0, 1000),),
    "5%": ((0.05, 0, 5000),),
    "5%, few references": ((0.05, 0, 100),),
    "correlated": ((0.01, 0.02, 20_000),),
    "correlated, few references": ((0.01, 0.02, 400),),
    "changing": ((0.005, 0, 4000), (0.06, 0, 1000)),
}
"""For each epoch: the mean error of a qubit, the chance that the first two flip together, and the reference shots."""
WELL_FED = 100_000


class Cell(NamedTuple):
    state: str
    infidelity: float | str
    design: tuple[str, int]
    readout: str

    def __str__(self):
        return f"{self.state}, infidelity {self.infidelity}, {self.design[0]}: {self.design[1]}, readout {self.readout}"


def is_possible(cell):
    """Records with different unitaries can't be joined, and a joint correction is for Pauli bases alone."""
    qubits, design = State.parse(cell.state).qubits, cell.design[0]
    if cell.readout.startswith("correlated"):
        return qubits > 1 and not design.startswith(("unitaries", "certified"))
    return not (cell.readout == "changing" and design.startswith("unitaries"))


CELLS = [
    cell for cell in map(Cell._make, product(STATES, INFIDELITIES, DESIGNS, READOUTS)) if is_possible(cell)
]


def readout_matrix(qubits, error, together):
    matrix = confusion([(0.4 * error, 1.6 * error)] * qubits)
    if not together:
        return matrix
    return ((1 - together) * np.eye(2**qubits) + together * pauli("XX" + "I" * (qubits - 2)).real) @ matrix


class Trial:
    """One cell's experiment. Each call of `records` repeats it."""

    def __init__(self, cell):
        self.cell, self.target = cell, State.parse(cell.state)
        self.qubits, self.vector = self.target.qubits, self.target.array()
        size = len(self.vector)
        if cell.infidelity == "dephased":
            self.rho = dephased(noisy(self.vector, 0))
        else:
            self.rho = noisy(self.vector, cell.infidelity * size / (size - 1))
        strings = map("".join, product("XYZ", repeat=self.qubits))
        self.string = max(
            strings, key=lambda each: round(abs(self.vector.conj() @ pauli(each) @ self.vector), 9)
        )
        self.epochs = [
            (Experiment(self.rho, readout_matrix(self.qubits, error, together)), references)
            for error, together, references in READOUTS[cell.readout] or [(0, 0, 0)]
        ]
        self.options = FitOptions(
            paulis=(self.string,),
            purities=(tuple(range(self.qubits)),),
            certify=cell.design[0] == "certified",
        )

    def records(self, rng):
        for experiment, references in self.epochs:
            data = self._data(experiment, rng)
            if references and data.povm.settings > 3:  # references must have the data's own table of settings
                own = experiment.references(references, rng)
                yield Shots(own.settings, own.outcomes, data.povm, own.counts, own.role, own.prepared)
            elif references:
                yield experiment.references(references, rng)
            yield data

    def _data(self, experiment, rng):
        design, count = self.cell.design
        if design == "each":
            return experiment.each(count, rng)
        if design == "starved":
            return experiment.each(np.where(np.array(experiment.bases) == self.string, count, WELL_FED), rng)
        if design == "drawn":
            return experiment.drawn(count, rng)
        if design == "bases of 200 shots":
            return experiment.each(
                200 * rng.multinomial(count, np.full(3**self.qubits, 3.0**-self.qubits)), rng
            )
        if design == "certified":
            draws = basis_sampler(self.target).draw(count, rng)
            odds = experiment.odds[draws.settings @ 3 ** np.arange(self.qubits)[::-1]]
            return Shots(
                draws.settings,
                experiment.bits[outcomes_of(odds, 1, rng)[:, 0]],
                factors=draws.factors,
                weight=draws.weight,
            )
        unitaries = unitary_group.rvs(2, count * self.qubits, rng).reshape(count, self.qubits, 2, 2)
        whole = np.array([reduce(np.kron, each) for each in unitaries])
        odds = np.einsum("sab,bc,sac->sa", whole, self.rho, whole.conj()).real @ experiment.readout.T
        return Shots.from_unitaries(
            unitaries, experiment.bits[outcomes_of(odds, int(design.split()[2]), rng)]
        )

    def result(self, rng):
        analyser = QubitAnalyser(self.options, self.target, None, live=False)
        for record in self.records(rng):
            analyser.add(record)
        return analyser.measured(analyser.evidence(final=True)[0], final=True)

    def beside_the_truth(self, result):
        """Each interval that the result has, with the true value."""
        rho, qubits = self.rho, self.qubits
        found = {"fidelity": (result.fidelity, (self.vector.conj() @ rho @ self.vector).real)}
        if not self.options.certify:  # its bases are not meant for other figures
            found["Pauli string"] = result.expectations[self.string], np.trace(rho @ pauli(self.string)).real
            found["purity"] = next(iter(result.purities.values())), np.trace(rho @ rho).real
        if qubits > 1:
            found["correlation"] = (
                result.correlations["ZZ"].get("0,1"),
                np.trace(rho @ pauli("ZZ" + "I" * (qubits - 2))).real,
            )
        if ghz := result.ghz:
            populations, coherence = rho[0, 0].real + rho[-1, -1].real, 2 * abs(rho[0, -1])
            found["population"] = ghz.populations["0" * qubits], rho[0, 0].real
            found["coherence"] = ghz.coherence, coherence
            found["fidelity after Z"] = ghz.fidelity_after_z, (populations + coherence) / 2
            found["phase"] = ghz.phase_rad if coherence else None, 0.0
        return {name: pair for name, pair in found.items() if pair[0] is not None}


def outcomes_of(odds, shots, rng):
    return (rng.random((len(odds), shots, 1)) > np.cumsum(odds, 1)[:, None, :-1]).sum(2)


def coverage(cell, runs, seed):
    """For each figure, the share of the runs in which its interval didn't miss. A null figure claims nothing."""
    trial, misses = Trial(cell), {}
    for run in range(runs):
        found = trial.beside_the_truth(trial.result(np.random.default_rng([seed, run])))
        for name, (interval, truth) in found.items():
            misses.setdefault(name, []).append(not interval.low - 1e-9 <= truth <= interval.high + 1e-9)
    return {name: 1 - np.mean(each) for name, each in misses.items() if len(each) >= runs / 2}


def is_called_entangled(seed):
    """One run on a separable state whose fidelity with GHZ is the highest possible, with a starved setting or two."""
    rng = np.random.default_rng(seed)
    qubits = int(rng.choice([2, 2, 3]))
    target, size = State.parse(f"ghz:{qubits}"), 2**qubits
    states = [dephased(noisy(target.array(), 0)), np.diag(np.eye(size)[0])]
    if qubits == 2:
        states += [noisy(target.array(), 2 / 3), np.full((4, 4), 0.25)]  # Werner's, and |++>
    matrix = readout_matrix(qubits, rng.choice([0, 0.01, 0.05]), rng.choice([0.002, 0.01, 0.03]))
    experiment = Experiment(states[rng.integers(len(states))], matrix)
    shots = np.full(3**qubits, rng.choice([30, 1000, WELL_FED]))
    needed = [
        experiment.bases.index(basis) for basis in ("X" * qubits, "Z" * qubits, "X" * (qubits - 2) + "YY")
    ]
    shots[rng.choice(needed, rng.integers(3), replace=False)] = rng.integers(1, 20)
    references = experiment.references(rng.choice([100, 1000, 100_000]), rng)
    if rng.random() < 0.3:  # a calibration of all 0 and all 1 alone
        references = references.rows(references.prepared.min(1) == references.prepared.max(1))
    collector = Collector(FitOptions(), None, live=False)
    collector.add(references)
    collector.add(experiment.each(shots, rng))
    evidence = collector.evidence(final=True)[0]
    return diagnose_ghz(evidence, target.array(), None, collector.correction.is_trusted).entangled
