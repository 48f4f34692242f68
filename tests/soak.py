"""A night of bad luck in a few minutes. Afterwards the store is held against what the mock really played."""

import contextlib
import json
import random
import signal
import subprocess
import time
from collections import Counter
from unittest import mock

import numpy as np
import psutil

from tests.commands import COMMAND, eventually, gone
from tests.racks import ExternalRack
from tomolab.analysis import InputError
from tomolab.lab import Client, ServiceError
from tomolab.lab._store import Store
from tomolab.mock_instruments._register import Register

MISHAPS = {
    "kill the service": 4,
    "end the service": 1,
    "kill the worker": 3,
    "kill the monitor": 1,
    "dropped_connection": 2,
    "restart": 1,
    "dead": 1,
    "hang": 1,
    "pause": 2,
    "off": 2,
}
"""How often each comes, against the others."""
_CHANGES = {
    "acquisition.burst_shots": 100,
    "instruments.register.init": {"timeout": 1.5},
    "off_timeout_s": 1.0,
}
_TWPA = {"twpa": "tomolab.drivers.SGS100A"}
_LONGEST_CALM_S = 0.15


def _as_text(record):
    """A batch's data shots as the register was asked for them, and as it answered."""
    data = record.role == 0
    bases = np.array(list("ZXY"))[record.settings[data]]
    return "".join(bases.ravel()), "".join(map(str, record.outcomes[data].ravel()))


class Soak:
    def __init__(self, folder, seed):
        self.folder = folder
        self.chance = random.Random(seed)
        self.happened = Counter()
        self.played = []
        self.requested = {}
        self.acknowledged = {}
        self.unfinished = []
        self.processes = set()

    def run(self, mishaps):
        """Each kind comes once before any is drawn. Raises AssertionError if a promise is broken."""
        drawn = self.chance.choices(list(MISHAPS), list(MISHAPS.values()), k=max(mishaps - len(MISHAPS), 0))
        order = self.chance.sample(list(MISHAPS), len(MISHAPS)) + drawn
        with self._recording(), ExternalRack(self.folder, "register", _TWPA, _CHANGES) as self.rack:
            self._start()
            try:
                for mishap in order[:mishaps]:
                    self._get_going()
                    self._suffer(mishap)
                    self.happened[mishap] += 1
                eventually(self._resume_until_none_is_left, 300)
                for run in self.requested:
                    self.client.wait(run, 300)
            finally:
                self._end(signal.SIGTERM)
        eventually(lambda: all(map(gone, self.processes)), 10)
        return self._compare()

    def _recording(self):
        measure = Register._measure

        def recorded(register, bases):
            outcomes = measure(register, bases)
            self.played.append((str(bases).strip('"'), outcomes))
            return outcomes

        return mock.patch.object(Register, "_measure", recorded)

    def _start(self):
        arguments = ["serve", str(self.rack.path), "--data", str(self.folder), "--json"]
        self.service = subprocess.Popen(
            [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self.client = Client(json.loads(self.service.stdout.readline())["address"], timeout_s=60)

    def _end(self, number):
        self._note_processes()
        self.client.close()
        self.service.send_signal(number)
        self.service.communicate(timeout=60)

    def _note_processes(self):
        service = psutil.Process(self.service.pid)
        self.processes |= {service, *service.children(recursive=True)}

    def _resume_until_none_is_left(self):
        for run in list(self.unfinished):
            known = self.acknowledged[run]
            status = self.client.progress(run)["status"]
            known += map(_as_text, self.client.records(run, len(known)))
            if status == "complete":
                self.unfinished.remove(run)
            elif status not in ("queued", "running"):
                with contextlib.suppress(InputError):
                    self.client.resume(run)
        self.client.release()
        return not self.unfinished

    def _submit(self):
        shots = self.chance.randrange(1, 40) * 100 + self.chance.choice([0, 50])
        run = self.client.submit(self.chance.choice(["bell", "ghz:3"]), shots, models=["linear"])
        self.requested[run] = shots
        self.acknowledged[run] = []
        self.unfinished.append(run)

    def _get_going(self):
        """Until shots arrive again, and then for a moment more."""
        before = sum(map(len, self.acknowledged.values()))

        def is_moving():
            self._resume_until_none_is_left()
            while len(self.unfinished) < 2:
                self._submit()
            return sum(map(len, self.acknowledged.values())) > before and self.client.status()["active"]

        eventually(is_moving)
        time.sleep(self.chance.uniform(0, _LONGEST_CALM_S))
        self._resume_until_none_is_left()

    def _suffer(self, mishap):
        self._note_processes()
        if mishap.endswith("the service"):
            self.rack.switch_on("twpa")
            self._end(signal.SIGKILL if mishap.startswith("kill") else signal.SIGTERM)
            self._start()
            assert not self.rack.those_on("twpa")
        elif mishap.startswith("kill"):
            name = "monitor" if mishap.endswith("monitor") else "worker-0"
            with contextlib.suppress(KeyError, psutil.NoSuchProcess):  # It may not be back yet.
                psutil.Process(self.client.status()["processes"][name]).kill()
        elif mishap in ("pause", "off"):
            self._hold(mishap)
        else:
            self.rack.mocks.inject(mishap, "register")
            eventually(lambda: not self.client.status()["active"])
            self.rack.mocks.mend()

    def _hold(self, how):
        self.rack.switch_on("twpa")
        with contextlib.suppress(ServiceError):
            getattr(self.client, how)()
        assert how == "pause" or not self.rack.those_on("twpa")
        eventually(lambda: not self.client.status()["active"])
        before = len(self.played)
        self._submit()
        time.sleep(_LONGEST_CALM_S)
        assert len(self.played) == before, "a held station played"

    def _compare(self):
        store, places = Store(self.folder), {burst: place for place, burst in enumerate(self.played)}
        assert len(places) == len(self.played), "the bursts can't be told apart"
        assert sorted(store.ids()) == sorted(self.requested)
        stored = []
        for run, shots in self.requested.items():
            with store.open(run) as file:
                batches = [_as_text(batch.record()) for batch in file]
                assert (file.info.status, file.shots) == ("complete", shots)
                assert file.info.analysis == "failed" or file.results("final")[-1]["shots"] == shots
            assert batches == self.acknowledged[run], "an acknowledged batch has changed"
            order = [places[batch] for batch in batches]
            assert order == sorted(order)
            stored += order
        assert len(set(stored)) == len(stored), "a burst is stored twice"
        in_flight = len(self.played) - len(stored)
        assert in_flight <= self.happened.total(), "a mishap has cost more than the burst under way"
        return {
            "runs": len(self.requested),
            "bursts stored": len(stored),
            "bursts cut off before they were acknowledged": in_flight,
            "analyses given up": sum(row["analysis"] == "failed" for row in store.listings(store.ids())),
            "processes, all ended": len(self.processes),
        }
