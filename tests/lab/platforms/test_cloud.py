"""Samplers whose jobs queue and are paid for, on IBM's fake backends."""

import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit_ibm_runtime import IBMBackend
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from tests.commands import eventually
from tests.lab.platforms import provider as stand_in
from tests.lab.platforms.test_as_written import question
from tests.lab.platforms.test_gate_level import opened
from tests.stations import acquired, station, text_of
from tomolab.analysis import InputError, State
from tomolab.drivers import InstrumentError
from tomolab.lab import RunRequest, Station, ibm_sampler
from tomolab.lab._platforms import ibm, load_platform
from tomolab.lab._platforms.sampler import waiting
from tomolab.lab._platforms.sampler.equal_shots import common_shots, places_of
from tomolab.lab._store import RunFile, Store, latest_entries, provenance

FIVE_QUBITS = {"wiring.sampler": f"{stand_in.__name__}.connect", "wiring.simulated": False}
QUEUEING = FIVE_QUBITS | {"wiring.options.backend": "fake_armonk"}  # Its one qubit is quick to simulate.
WITHOUT_LOOKUP = QUEUEING | {"wiring.sampler": f"{stand_in.__name__}.connect_without_lookup"}
SHOTS = 6


@pytest.fixture
def provider(monkeypatch):
    monkeypatch.setattr(stand_in, "current", stand_in.Provider())
    yield stand_in.current
    stand_in.current.answering.set()


def queued_run(client, provider):
    """A run whose first job waits in the provider's queue."""
    provider.first_states = ["QUEUED"]
    run = client.submit("zero:1", SHOTS, seed=1)
    eventually(lambda: client.progress(run)["doing"] == "waiting for job job-0")
    return run


def wait_for_status(client, run, status):
    eventually(lambda: client.progress(run)["status"] == status)


def resumed(client, run):
    client.resume(run)
    return acquired(client, run)


@pytest.mark.parametrize("seed", range(5))
def test_the_common_shots_are_the_most_that_waste_a_tenth_at_most(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 10 ** rng.integers(1, 4), rng.integers(1, 30))
    affordable = [
        shots
        for shots in range(1, counts.max() + 1)
        if sum(len(range(0, count, shots)) * shots for count in counts) <= 1.1 * counts.sum()
    ]
    assert common_shots(counts) == max(affordable)


def test_each_shot_has_its_own_place_among_those_of_its_setting():
    assert places_of(np.array([1, 0, 1, 2, 1, 0]), 2).tolist() == [2, 0, 3, 6, 4, 1]


@pytest.mark.parametrize(
    "fields",
    [{}, {"certify": True}, {"question": question("x q[0];", "cx q[0], q[1]; h q[0];", "", shots=150)}],
    ids=["tomography", "certify", "adaptive"],
)
def test_a_job_has_equal_shots_native_gates_and_little_surplus(provider, fields):
    with opened("ibm", FIVE_QUBITS) as (take, _):
        record = take("ghz:2", 400, qubits=("1", "0"), **fields)
    (job,) = provider.jobs
    assert len({pub.shots for pub in job.pubs}) == 1
    assert sum(pub.shots * pub.size for pub in job.pubs) <= 1.1 * len(record.outcomes)
    target = FakeManilaV2().target
    for pub in job.pubs:
        for step in pub.circuit:
            assert target.instruction_supported(
                step.name, tuple(pub.circuit.find_bit(q).index for q in step.qubits)
            )
    data, references = record.with_role(0), record.with_role(1)
    assert len(data.outcomes) == 400
    assert (references.outcomes == references.prepared).mean() > 0.9
    is_odd = data.outcomes.sum(1) % 2
    if "question" in fields:  # The batch begins 50 shots into the first circuit.
        assert np.bincount(data.group).tolist() == [100, 150, 150]
        assert is_odd[data.group == 0].mean() > 0.8
        assert data.outcomes[data.group == 1].mean() < 0.1
        assert is_odd[data.group == 2].mean() < 0.2
    else:  # This state has ZZ = XX = 1 and YY = -1.
        for basis, parity in enumerate((0, 0, 1)):
            assert is_odd[(data.settings == basis).all(1)].mean() == pytest.approx(parity, abs=0.25)


@pytest.mark.slow
def test_the_repeats_of_an_adaptive_circuit_are_independent(provider):
    with opened("ibm", FIVE_QUBITS) as (take, _):
        data = take("zero:2", 400, question=question("h q;", shots=400)).with_role(0)
    shots_each = provider.jobs[0].pubs[0].shots
    first, second = data.outcomes[:shots_each], data.outcomes[shots_each : 2 * shots_each]
    assert (first == second).mean() < 0.8


def test_the_id_is_on_the_disk_before_the_first_poll_and_the_user_sees_it(provider, tmp_path):
    store, seen = Store(tmp_path), {}

    def look_at_the_disk(job):
        with store.open("last") as file:
            seen.setdefault(job.id, [stored.id for stored in file.jobs()])

    provider.on_poll = look_at_the_disk
    with station("ibm", tmp_path, QUEUEING | {"acquisition.burst_shots": SHOTS}) as client:
        progress = acquired(client, client.submit("zero:1", 2 * SHOTS))
    assert (progress["status"], progress["warnings"]) == ("complete", [])
    assert seen == {"job-0": ["job-0"], "job-1": ["job-0", "job-1"]}
    with store.open("last") as file:
        assert provenance(file)["Jobs"] == "job-0; job-1"
    assert any("batch 1 is job job-1" in entry for entry in latest_entries(store, "ibm", 50))


def test_after_a_restart_the_run_collects_the_bits_that_it_would_have_got(provider, tmp_path):
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
    assert provider.jobs[0].state == "QUEUED"
    provider.jobs[0].state = "DONE"
    with station("ibm", tmp_path, QUEUEING) as client:
        progress = resumed(client, run)
        assert (progress["status"], progress["warnings"], len(provider.jobs)) == ("complete", [], 1)
        unbroken = acquired(client, client.submit("zero:1", SHOTS, seed=1))["run"]
        (collected,), (expected,) = client.records(run), client.records(unbroken)
    assert len(provider.jobs) == 2
    assert np.array_equal(collected.settings, expected.settings)
    assert np.array_equal(collected.outcomes, expected.outcomes)


@pytest.mark.slow
def test_an_adaptive_run_outwaits_its_timeout_and_collects_after_a_restart(provider, tmp_path):
    flip = np.array([[0, -1, np.pi, 0, 0]])
    provider.first_states = ["QUEUED"]
    with station("ibm", tmp_path, QUEUEING) as client:
        run = client.adaptive("zero:1", 100, seed=1).run
        arrays = {"gates": flip, "lengths": np.array([1])}
        client._connection.call("ask", arrays, run=run, number=0, shots=50)
        eventually(lambda: client.progress(run)["doing"])
    with station("ibm", tmp_path, QUEUEING) as client, ThreadPoolExecutor() as pool:
        feedback = client.resume_adaptive(run, timeout_s=0.05)
        eventually(lambda: client.progress(run)["doing"])
        answer = pool.submit(feedback.measure, [flip], 50)
        with pytest.raises(TimeoutError):
            answer.result(0.5)
        provider.jobs[0].state = "DONE"
        feedback._timeout_s = 60
        assert answer.result().with_role(0).outcomes.mean() > 0.8
    assert len(provider.jobs) == 1


@pytest.mark.slow
@pytest.mark.parametrize("changes", [QUEUEING, WITHOUT_LOOKUP], ids=["lookup", "no lookup"])
def test_a_pause_keeps_the_job_even_while_the_provider_hangs(provider, tmp_path, changes):
    with station("ibm", tmp_path, changes) as client:
        run = queued_run(client, provider)
        provider.answering.clear()
        client.pause(run)
        wait_for_status(client, run, "paused")
        provider.answering.set()
        assert provider.jobs[0].state == "QUEUED"
        provider.jobs[0].state = "DONE"
        assert (resumed(client, run)["status"], len(provider.jobs)) == ("complete", 1)


@pytest.mark.parametrize("command", ["abort", "off"])
def test_abort_and_off_cancel_the_job_and_a_resumed_run_submits_another(provider, tmp_path, command):
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
        getattr(client, command)()
        assert (acquired(client, run)["status"], provider.jobs[0].state) == ("aborted", "CANCELLED")
        client.release()
        assert resumed(client, run)["status"] == "complete"
    with Store(tmp_path).open(run) as file:
        assert provenance(file)["Jobs"] == "job-0 was cancelled; job-1"


@pytest.mark.slow
def test_aborting_a_paused_run_cancels_its_job_also_after_a_restart(provider, tmp_path):
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
        client.pause(run)
        wait_for_status(client, run, "paused")
    with station("ibm", tmp_path, QUEUEING) as client:
        client.abort(run)
        assert eventually(lambda: provider.jobs[0].state == "CANCELLED")


@pytest.mark.slow
def test_a_job_that_cannot_be_cancelled_is_named(provider, tmp_path):
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
        provider.is_reachable = False
        client.abort(run)
        progress = acquired(client, run)
    assert progress["status"] == "aborted"
    assert progress["warnings"] == [
        "Job job-0 could not be cancelled: the network is down. Cancel it at the provider."
    ]


def test_a_short_outage_is_ridden_out(provider, tmp_path):
    polls = []

    def fail_three_times(job):
        polls.append(job)
        provider.is_reachable = len(polls) > 3

    provider.on_poll = fail_three_times
    with station("ibm", tmp_path, QUEUEING) as client:
        assert acquired(client, client.submit("zero:1", SHOTS))["status"] == "complete"
    assert (len(polls), len(provider.jobs)) == (4, 1)


def test_a_long_outage_fails_the_run_and_never_submits_again(provider, tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "LONGEST_OUTAGE_S", 0.05)
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
        provider.is_reachable = False
        assert "job job-0: the network is down. The job is kept" in acquired(client, run)["error"]
    with station("ibm", tmp_path, QUEUEING) as client:
        assert "job job-0: the network is down. The job is kept" in resumed(client, run)["error"]
        provider.is_reachable = True
        provider.jobs[0].state = "DONE"
        assert (resumed(client, run)["status"], len(provider.jobs)) == ("complete", 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "state", "jobs"),
    [(QUEUEING, "QUEUED", 1), (WITHOUT_LOOKUP, "CANCELLED", 2)],
    ids=["lookup", "no lookup"],
)
def test_a_timeout_keeps_a_job_that_can_be_found_again(provider, tmp_path, changes, state, jobs):
    provider.first_states = ["QUEUED"]
    with station("ibm", tmp_path, changes | {"acquisition.timeout_s": 0.01}) as client:
        progress = acquired(client, client.submit("zero:1", SHOTS))
    assert "Job job-0 was not done after 0.01 s" in progress["error"]
    assert provider.jobs[0].state == state
    provider.jobs[0].state = "DONE"
    with station("ibm", tmp_path, changes) as client:
        assert (resumed(client, progress["run"])["status"], len(provider.jobs)) == ("complete", jobs)


def test_a_failed_job_is_submitted_afresh_but_not_for_ever(provider, tmp_path):
    provider.first_states = ["CANCELLED", "ERROR", "ERROR"]
    with station("ibm", tmp_path, QUEUEING) as client:
        progress = acquired(client, client.submit("zero:1", SHOTS))
        assert "The last, job-1, failed (the cryostat warmed up)" in progress["error"]
        assert len(provider.jobs) == 2
        progress = resumed(client, progress["run"])
    assert (progress["status"], len(provider.jobs)) == ("complete", 4)
    assert progress["warnings"][0] == "Job job-0 was cancelled, so batch 0 must be submitted again."
    assert len(progress["warnings"]) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "is_forgotten", "warning"),
    [
        (WITHOUT_LOOKUP, False, "gives no way to find a job by its id"),
        (QUEUEING, True, "no longer has job job-0"),
        (FIVE_QUBITS, False, "is for another backend or other settings"),
    ],
    ids=["no lookup", "forgotten", "another backend"],
)
def test_a_job_that_cannot_be_collected_is_submitted_again_with_a_warning(
    provider, tmp_path, changes, is_forgotten, warning
):
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
    if is_forgotten:
        provider.jobs[0].id = "another"
    with station("ibm", tmp_path, changes) as client:
        progress = resumed(client, run)
    assert (progress["status"], len(provider.jobs)) == ("complete", 2)
    assert warning in progress["warnings"][-1]
    assert progress["warnings"][-1].endswith("Batch 0 is submitted again.")


@pytest.mark.slow
def test_a_job_never_answers_other_settings(provider, tmp_path):
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
    provider.jobs[0].state = "DONE"
    with station("ibm", tmp_path, QUEUEING | {"acquisition.burst_shots": SHOTS // 2}) as client:
        progress = resumed(client, run)
    assert (progress["shots"], len(provider.jobs)) == (SHOTS, 3)
    assert "other settings" in progress["warnings"][0]


@pytest.mark.slow
def test_a_submission_without_an_answer_leaves_a_trace(provider, tmp_path, monkeypatch):
    with station("ibm", tmp_path, QUEUEING) as client:
        with monkeypatch.context() as patch:
            patch.setattr(stand_in.QueuedJob, "job_id", lambda job: 1 / 0)
            progress = acquired(client, client.submit("zero:1", SHOTS))
        assert progress["status"] == "failed"
        assert (
            "the provider may have one whose id is unknown" in resumed(client, progress["run"])["warnings"][0]
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wiring.options.token": "SECRET"}, "remove token, since the station file is copied"),
        ({"wiring.options.backend": None}, "wiring.options.backend: this field is missing"),
        ({"wiring.options.backend": "fake_manilla"}, "no fake backend 'fake_manilla'.*fake_manila"),
        ({"wiring.simulated": False}, "fake_manila is a simulation, so this must be true"),
        ({"wiring.options.backend": "ibm_any"}, "ibm_any is real hardware, so this must be false"),
        ({"wiring.sampler": "builtins.dict"}, r"must return \(sampler, backend\)"),
    ],
)
def test_a_wrong_station_file_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_platform(Station(text_of("ibm", changes), "ibm")).plan(RunRequest(state=State.parse("bell")), {})
    assert "SECRET" not in str(refusal.value)


def test_a_missing_runtime_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(InputError, match="pip install qiskit-ibm-runtime"):
        ibm_sampler(0, "fake_manila")


def test_a_real_backend_comes_from_the_saved_account_with_a_way_to_find_jobs(monkeypatch):
    class Service:
        def __init__(self, name):
            if name != "saved-for-this-test":
                raise AccountNotFoundError(name)

        def backend(self, name):
            return {"ibm_any": FakeManilaV2()}[name]

        def job(self, job_id):
            return f"the job {job_id}"

    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", Service)
    sampler, backend, find_job = ibm_sampler(0, "ibm_any", account="saved-for-this-test")
    assert sampler.backend() is backend
    assert find_job("7") == "the job 7"
    with pytest.raises(InputError, match=r"no IBM account named 'other'.*save_account"):
        ibm_sampler(0, "ibm_any", account="other")


@pytest.mark.slow
def test_a_run_that_compiles_differently_after_a_restart_warns_and_still_collects(provider, tmp_path):
    with station("ibm", tmp_path, QUEUEING) as client:
        run = queued_run(client, provider)
    with RunFile(Store(tmp_path).path(run), writable=True) as file:
        file.plan = file.plan.model_copy(update={"circuit": "as compiled for yesterday's calibration"})
    provider.jobs[0].state = "DONE"
    with station("ibm", tmp_path, QUEUEING) as client:
        progress = resumed(client, run)
    assert (progress["status"], len(provider.jobs)) == ("complete", 1)
    assert "compiled again, and came out differently" in progress["warnings"][0]


def test_a_backend_of_ibm_finds_jobs_through_its_service():
    def job(job_id):
        if job_id != "known":
            raise RuntimeJobNotFound(job_id)
        return "the job"

    backend = IBMBackend.__new__(IBMBackend)
    backend._service = SimpleNamespace(job=job)
    find_job = ibm.job_finder_of(backend)
    assert (find_job("known"), find_job("other")) == ("the job", None)
    assert ibm.job_finder_of(FakeManilaV2()) is None


def test_without_a_run_a_late_job_is_cancelled(provider):
    provider.first_states = ["QUEUED"]
    with (
        opened("ibm", QUEUEING | {"acquisition.timeout_s": 0.01}) as (take, _),
        pytest.raises(InstrumentError, match=r"not done after 0\.01 s"),
    ):
        take("zero:1", SHOTS)
    assert provider.jobs[0].state == "CANCELLED"
