"""The transmon platform on in-process mocks, for tests that need the twin but not the service."""

import copy
import json
from functools import reduce

import numpy as np

from tomolab.analysis import Analysis, FitOptions, State
from tomolab.lab._calibration.runner import Runner
from tomolab.lab._calibration.steps import CalibrationRequest
from tomolab.lab._calibration.versions import Versions
from tomolab.lab._core.request import RunRequest
from tomolab.lab._platforms.transmon import TransmonPlatform
from tomolab.lab._station.rack import Rack
from tomolab.lab._station.station_file import Station
from tomolab.lab._store import Store
from tomolab.mock_instruments import MockRack


def edited(document, changes):
    """A copy with some dotted paths set; None deletes."""
    document = copy.deepcopy(document)
    for path, value in changes.items():
        *parents, last = path.split(".")
        node = reduce(dict.__getitem__, parents, document)
        if value is None:
            del node[last]
        else:
            node[last] = copy.deepcopy(value)
    return document


def station_text(changes, station="transmon5"):
    return json.dumps(edited(Station.load(station).file.model_dump(mode="json", exclude_none=True), changes))


def only_q4_and_q5(changes=None):
    """The changes that leave a two-qubit station."""
    twin = "simulation.transmon"
    gone = [
        f"{section}.{name}"
        for section in ("wiring.qubits", "calibration.qubits", f"{twin}.qubits")
        for name in ("Q1", "Q2", "Q3")
    ]
    gone += [f"calibration.{kind}.{pair}" for kind in ("zz_hz", "cz") for pair in ("Q1-Q2", "Q2-Q3", "Q3-Q4")]
    gone += [f"calibration.cz.Q4-Q5.phases_rad.{name}" for name in ("Q1", "Q2", "Q3")]
    gone += [f"calibration.qubits.{q}.line.crosstalk.{other}" for q in ("Q4", "Q5") for other in ("Q1", "Q2")]
    gone += [f"{twin}.qubits.{name}.flux_crosstalk.Q2" for name in ("Q4", "Q5")]
    gone += [f"wiring.lines.{name}" for name in ("xy1", "z1", "z2")]
    kept = {
        "wiring.preferred_qubits": [],
        "wiring.couplings": [["Q4", "Q5"]],
        f"{twin}.couplings_hz": [17.62e6],
    }
    return dict.fromkeys(gone) | kept | {"calibration.cz.Q4-Q5.spectator_phases_rad": {}} | (changes or {})


class Bench:
    def __init__(self, changes=None, station="transmon5"):
        self.station = Station(station_text(changes or {}, station), "test station")
        self.calibration = self.station.file.calibration
        self.mocks = MockRack(self.station.file.simulation)
        self.rack = Rack(self.station, self.mocks.addresses)
        self.platform = TransmonPlatform(self.station)
        self.platform.open(self.rack)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.platform.close()
        self.rack.close()
        self.mocks.close()

    def start(self, state, qubits=None, calibration=None, seed=0, **fields):
        request = RunRequest(state=State.parse(state), qubits=qubits, seed=seed, **{"shots": 1000} | fields)
        plan = self.platform.plan(request, edited(self.calibration, calibration or {}))
        self.mocks.control("reseed", entropy=[seed])
        self.platform.prepare(plan.program(0, 1)[0])
        return plan

    def calibrate(self, folder, *routines, **fields):
        """Take a calibration to its end, and go on with the new values. Gives each step's outcome by name."""
        versions, request = (
            Versions(Store(folder), self.station),
            CalibrationRequest(routines=routines, **fields),
        )
        self.mocks.control("reseed", entropy=[request.seed or 0], sweeping=True)
        runner = Runner(self.platform, versions, request, "test")
        while step := runner.upcoming:
            runner.take(step, lambda: None)
        runner.commit()
        self.calibration = versions.current().values
        return {outcome.step: outcome for outcome in runner.outcomes}

    def take(self, plan, batches):
        return [self.platform.execute(plan.program(batch, 1000)[0]) for batch in range(batches)]

    def true_state(self, plan):
        program = plan.program(0, 1)[0]
        self.platform.execute(program)
        return self.platform.true_state(program, self.mocks.control)

    def analyse(self, plan, batches, models=("mle",)):
        state = plan.request.state
        analysis = Analysis(
            FitOptions(models=models, **plan.analysis_options), state if state.is_known else None
        )
        for record in self.take(plan, batches):
            analysis.add(record)
        return analysis.finish()

    def exact_pauli4(self, plan, batches=60):
        """Shots of all five qubits, and the Pauli-4 distribution that the twin drew them from.

        The levels' probabilities are exact. How each level is classified is counted over all the shots.
        """
        records, counts = [], np.zeros((5, 2, 3))
        for batch in range(batches):
            program = plan.program(batch, 1000)[0]
            records.append(self.platform.execute(program))
            np.add.at(counts, (np.arange(5), records[-1].outcomes, np.array(self.mocks.control("levels"))), 1)
        counts[:, 1, 2] += 1
        frames = [int(np.argmax(program.order == setting)) for setting in range(3**5)]
        odds = np.array(self.mocks.control("populations", shots=frames))
        bits = odds @ reduce(np.kron, counts / counts.sum(1, keepdims=True)).T / 3**5
        distribution = np.zeros((4,) * 5)
        for setting, bases in enumerate(np.ndindex(*(3,) * 5)):
            for outcome, pattern in enumerate(np.ndindex(*(2,) * 5)):
                distribution[tuple(3 if b else s for s, b in zip(bases, pattern, strict=True))] += bits[
                    setting, outcome
                ]
        return records, distribution.ravel()
