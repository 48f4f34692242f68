"""A stand-in for a provider's queue, in this process. Its jobs run on IBM's sampler and a fake backend."""

import threading
from types import SimpleNamespace

from qiskit.primitives.containers.sampler_pub import SamplerPub

from tomolab.lab import ibm_sampler

FINAL_STATES = ("DONE", "ERROR", "CANCELLED")


class QueuedJob:
    """It stays in the state that the test gives it."""

    def __init__(self, provider, pubs, local_job, state):
        self._provider = provider
        self._local_job = local_job
        self.pubs = [SamplerPub.coerce(pub) for pub in pubs]
        self.state = state
        self.id = f"job-{len(provider.jobs)}"

    def job_id(self):
        return self.id

    def status(self):
        self._provider.reach()
        return self.state

    def in_final_state(self):
        self._provider.on_poll(self)
        return self.status() in FINAL_STATES

    def cancel(self):
        self._provider.reach()
        self.state = "CANCELLED"

    def result(self):
        if self.status() != "DONE":
            raise RuntimeError("the cryostat warmed up")
        return self._local_job.result()


class Provider:
    def __init__(self):
        self.jobs = []
        self.first_states = []
        """The states in which the next jobs start. After those, a job is done at once."""
        self.is_reachable = True
        self.answering = threading.Event()
        """While it is clear, every call hangs."""
        self.answering.set()
        self.on_poll = lambda job: None

    def reach(self):
        self.answering.wait()
        if not self.is_reachable:
            raise ConnectionError("the network is down")

    def connect(self, seed, backend):
        sampler, fake, _ = ibm_sampler(seed, backend)

        def run(pubs):
            state = self.first_states.pop(0) if self.first_states else "DONE"
            self.jobs.append(QueuedJob(self, pubs, sampler.run(pubs), state))
            return self.jobs[-1]

        return SimpleNamespace(run=run), fake, self.find

    def find(self, job_id):
        self.reach()
        return next((job for job in self.jobs if job.id == job_id), None)


current = Provider()
"""The one that the functions below reach. Each test puts a new one here."""


def connect(seed, backend):
    return current.connect(seed, backend)


def connect_without_lookup(seed, backend):
    return current.connect(seed, backend)[:2]
