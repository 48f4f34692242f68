"""The register and the sampler, and certification on them."""

import contextlib
import json

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector, random_clifford

from tests.bench import edited
from tests.lab.platforms.test_circuits import ASYMMETRIC
from tests.oracles import after_noisy_layers
from tests.sizes import sized
from tomolab.analysis import Evidence, FitOptions, InputError, Readout, State, fidelity, fit
from tomolab.analysis._core import interval_of
from tomolab.analysis._data.shot_counts import ShotCounts
from tomolab.analysis._data.simulation import true_state
from tomolab.analysis._experiments.qubits.model_checks import model_misfit_warning
from tomolab.analysis._model_free.certificate import Certificate, forecast
from tomolab.analysis._model_free.target_draws import basis_sampler
from tomolab.drivers import InstrumentError, Register
from tomolab.lab._core.request import RunRequest
from tomolab.lab._platforms.circuits import preparation
from tomolab.lab._platforms.protocol import load_platform
from tomolab.lab._station.rack import Rack
from tomolab.lab._station.station_file import Station
from tomolab.mock_instruments import MockRack

CIRCUIT = State(name="asymmetric", qasm=ASYMMETRIC)
NOISELESS = {"simulation.register.depolarizing": 0.0, "simulation.register.readout": 0.0}


@contextlib.contextmanager
def opened(name, changes=None):
    """Gives a function from a request to one batch of all its shots, and the mocks."""
    document = Station.load(name).file.model_dump(mode="json", exclude_none=True)
    quick = {"acquisition.burst_shots": 100_000} | ({"simulation.paced": False} if name == "register" else {})
    station = Station(json.dumps(edited(document, quick | (changes or {}))), name)
    with contextlib.ExitStack() as stack:
        mocks = station.file.simulation and stack.enter_context(MockRack(station.file.simulation))
        platform = load_platform(station)
        platform.open(stack.enter_context(contextlib.closing(Rack(station, mocks and mocks.addresses))))

        def take(state, shots, certify=False, question=None, **fields):
            request = RunRequest(state=State.parse(state), analysis=FitOptions(certify=certify), **fields)
            plan = platform.plan(request, {})
            job = (plan.answering(question) if question else plan).program(0, shots)[0]
            platform.prepare(job)
            take.true_state = lambda: platform.true_state(job, mocks.control)
            return platform.execute(job)

        yield take, mocks


def certified(shots, target):
    certificate = Certificate(basis_sampler(State.parse(target)))
    certificate.add(shots.with_role(0))
    fidelity = certificate.fidelity([(range(1), Readout.from_shots(shots))])
    return {
        "fidelity": dict(interval_of(fidelity, None)),
        "certificate": dict(certificate.verdict([fidelity], None)),
    }


def clifford(qubits):
    return State(name="clifford", qasm=qasm2.dumps(random_clifford(qubits, seed=1).to_circuit()))


@pytest.mark.parametrize(
    "state", ["haar:4@1", "w:4", "ghz-alt:3", "tfim:4", CIRCUIT, "w-phases:3@1", "mixed:3,2@1"]
)
def test_the_register_makes_the_state_that_was_asked_for(state):
    with opened("register", {"simulation.register.readout_decay": 0.05}) as (take, _):
        result, truth = fit(take(state, 30_000), state, models=("mle",)), take.true_state()
    assert fidelity(truth, result.target) > 0.98
    assert fidelity(result.rho, truth) > 0.96


def test_the_register_depolarizes_each_qubit_after_each_layer():
    rates, state = [0.0, 0.1, 0.02, 0.0], State.parse("brickwork:4,3@1")
    noise = NOISELESS | {"simulation.register.layer": [0.3, *rates[::-1], *[0.3] * 95]}
    with opened("register", noise) as (take, mocks):
        rho = fit(take(state, 40_000, qubits=("4", "3", "2", "1")), models=("mle",)).rho
        truth = mocks.control("state")
    expected = after_noisy_layers(state.brickwork, rates)
    assert np.array(truth["real"]) + 1j * np.array(truth["imag"]) == pytest.approx(expected, abs=1e-6)
    assert fidelity(rho, expected) > 0.95 > fidelity(state.array(), expected)


def test_the_register_and_simulate_agree_on_a_wide_noisy_circuit():
    rates = np.linspace(0, 0.02, 100).round(5).tolist()
    with opened("register", NOISELESS | {"simulation.register.layer": rates}) as (take, mocks):
        shots, found = take("brickwork:30,4@2", 4000).with_role(0), mocks.control("state")["fidelity"]
    truth = true_state("brickwork:30,4@2", "layer:" + ",".join(map(str, rates[:30])))
    ideal = State.parse("brickwork:30,4@2").chain()
    assert found == pytest.approx(truth.overlap(ideal), abs=1e-6)
    evidence = Evidence(ShotCounts.of(shots))
    assert model_misfit_warning("the truth", truth, evidence) is None
    assert model_misfit_warning("another", State.parse("brickwork:30,4@3").chain(), evidence)


@pytest.mark.parametrize("state", ["brickwork:3,2@1", "w-phases:3@2"])
def test_stations_that_take_circuits_get_the_uneven_states(state):
    vector = Statevector(preparation(State.parse(state))).reverse_qargs().data
    assert fidelity(vector, State.parse(state).array()) == pytest.approx(1)


@pytest.mark.parametrize("state", ["ghz:100", "ghz-alt:31", clifford(7)])
def test_every_drawn_stabilizer_of_a_perfect_state_reads_plus_one(state):
    with opened("register", NOISELESS) as (take, _):
        found = certified(take(state, 500, certify=True), state)
    assert found["fidelity"]["value"] == 1
    assert found["certificate"]["entangled"]


@pytest.mark.parametrize("state", ["ghz:50", "w:20", "haar:3@2"])
def test_the_certified_interval_covers_the_truth_and_meets_its_forecast(state):
    with opened("register") as (take, mocks):
        found, truth = certified(take(state, 10_000, certify=True), state)["fidelity"], mocks.control("state")
    truth = truth.get("fidelity") or fidelity(
        np.array(truth["real"]) + 1j * np.array(truth["imag"]), State.parse(state).array()
    )
    assert abs(found["value"] - truth) < 3 * found["error"]
    assert (
        found["high"] - found["value"]
        < forecast(basis_sampler(State.parse(state)), 10_000, None)["readout_error_0.01"]["half_width"]
    )


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize("mixture", [False, True])
def test_coverage_at_fifty_qubits(mixture):
    with opened("register", {"simulation.register.phaseflip": 0.5 * mixture}) as (take, mocks):
        found = [
            certified(take("ghz:50", 10_000, certify=True, seed=seed), "ghz:50")
            for seed in range(sized(200, 60))
        ]
        truth = mocks.control("state")["fidelity"]
    covered = np.mean([each["fidelity"]["low"] < truth < each["fidelity"]["high"] for each in found])
    widest = max(each["fidelity"]["high"] - each["fidelity"]["value"] for each in found)
    print(f"\ntruth {truth:.3f}: coverage {covered:.3f}, widest half-width {widest:.4f}")
    assert covered > 0.91
    assert widest < 0.04
    assert {each["certificate"]["entangled"] for each in found} == {not mixture}


@pytest.mark.slow
@pytest.mark.parametrize("qubits", [8, 50])
def test_the_classical_mixture_is_not_certified_and_mpo_knows_it_from_ghz(qubits):
    for phaseflip, coherence in ((0.0, (1 - 0.016 / 3) ** qubits), (0.5, 0.0)):
        with opened("register", {"simulation.register.phaseflip": phaseflip}) as (take, _):
            summary = fit(take(f"ghz:{qubits}", 10_000, certify=True), f"ghz:{qubits}", certify=True).summary
        print(f"\ncoherence {summary['estimates']['mpo']['coherence']:.3f}, truth {coherence:.3f}")
        assert summary["certificate"]["entangled"] == (not phaseflip)
        assert summary["estimates"]["mpo"]["coherence"] == pytest.approx(coherence, abs=0.05)


def test_two_bell_pairs_are_never_called_entangled_across_all_qubits():
    pairs = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[4]; h q[0]; cx q[0],q[2]; h q[1]; cx q[1],q[3];'
    assert basis_sampler(State(name="pairs", qasm=pairs)).separable_bound() == 1
    assert basis_sampler(State(name="joined", qasm=pairs + "cz q[0],q[1];")).separable_bound() == 0.5
    with pytest.raises(InputError, match="Clifford circuit"):
        basis_sampler(State.parse("tfim:50"))


def test_the_transmon_station_certifies_too(bench):
    plan = bench.start("ghz-alt:3", analysis=FitOptions(certify=True))
    summary = fit(bench.take(plan, 6), "ghz-alt:3", certify=True, **plan.analysis_options).summary
    truth = fidelity(bench.true_state(plan), State.parse("ghz-alt:3").array())
    assert abs(summary["fidelity"]["value"] - truth) < 3 * summary["fidelity"]["error"] < 0.07


def test_the_register_refuses_what_is_no_gate():
    with (
        opened("register") as (_, mocks),
        contextlib.closing(Register("own", mocks.addresses["register"])) as register,
    ):
        for qubits, gates, message in (
            ([0, 0], [], "twice"),
            ([0], [(0, np.ones((2, 2)))], "not unitary"),
            ([0, 1], [(1, np.eye(4))], "out of range"),
        ):
            with pytest.raises(InstrumentError, match=message):
                register.load(qubits, gates)


def test_aer_returns_an_asymmetric_state_in_its_own_order_and_its_noise_model_shows():
    with opened("aer", {"wiring.options.two_qubit_error": 0.04}) as (take, _):
        summary = fit(take(CIRCUIT, 12_000, qubits=("4", "0", "2")), CIRCUIT, models=("mle",)).summary
    assert 0.88 < summary["fidelity"]["value"] < 0.98
    assert summary["readout"]["fidelity_1"] == pytest.approx([0.97] * 3, abs=0.015)


def routed_sampler(seed):
    """A line of qubits, on which routing moves the circuit's."""
    from qiskit.primitives import BackendSamplerV2
    from qiskit.providers.fake_provider import GenericBackendV2

    backend = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3], [1, 0], [2, 1], [3, 2]], seed=0)
    return BackendSamplerV2(backend=backend, options={"seed_simulator": seed}), backend


def test_another_sampler_with_a_coupling_map():
    own = {"wiring.sampler": f"{__name__}.routed_sampler", "wiring.options": {}, "wiring.qubits": 4}
    with opened("aer", own) as (take, _):
        found = certified(take(CIRCUIT, 8000, certify=True, qubits=("0", "1", "3")), CIRCUIT)
    assert found["fidelity"]["low"] > 0.85


def test_a_sampler_that_fails_is_named():
    with (
        opened("aer", {"wiring.options": {"nonsense": 1}}) as (take, _),
        pytest.raises(InstrumentError, match="aer_sampler failed"),
    ):
        take("bell", 10)
