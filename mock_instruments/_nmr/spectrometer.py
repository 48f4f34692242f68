"""The calls of TopSpin's client, answered by a console that executes the pulse programs it is given."""

import copy
import json
import math
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.mock_instruments._logbook import Gauge, Logbook
from tomolab.mock_instruments._nmr import files
from tomolab.mock_instruments._nmr.parameter_set import Parameters, is_parameter
from tomolab.mock_instruments._nmr.parameters import Sample
from tomolab.mock_instruments._nmr.program import Event, Refusal, compile_program, probe_loads
from tomolab.mock_instruments._nmr.receiver import Receiver
from tomolab.mock_instruments._nmr.spins import Array, Spins

_COUNTS_AT_UNIT_GAIN, _FULL_SCALE = 1000.0, 2**19
_DATA_SETS_KEPT = 64
_STEPS_PER_TURN = 32


def _shifted(shape: Array, offset_hz: float, duration_s: float) -> Array:
    """A shape that is played at an offset from the carrier, with its own phase at its centre."""
    if not offset_hz:
        return shape
    shape = shape.repeat(math.ceil(_STEPS_PER_TURN * abs(offset_hz) * duration_s / len(shape)))
    times_s = ((np.arange(len(shape)) + 0.5) / len(shape) - 0.5) * duration_s
    return np.asarray(shape * np.exp(2j * np.pi * offset_hz * times_s))


class Spectrometer:
    """It speaks this project's own protocol: a line of JSON for each call, and one for its answer."""

    drives: tuple[str, ...] = ("acquisition",)

    def __init__(self, serial: str, sample: Sample, seed: int, paced: bool) -> None:
        self._serial, self._sample, self._seed, self._paced = serial, sample, seed, paced
        self._home = tempfile.TemporaryDirectory(prefix="tomolab-topspin-")
        for kind in ("pp", "wave"):
            Path(self._home.name, "exp", "stan", "nmr", "lists", kind, "user").mkdir(parents=True)
        self._rng = np.random.default_rng(seed)
        self._parameter_set = Parameters()
        self._data_sets: dict[Path, Parameters] = {}
        self._spins: dict[float, Spins] = {}
        self._acquiring, self._stop = threading.Lock(), threading.Event()
        self._before_readout: Array | None = None
        self._loads: dict[str, float] = {}
        """Those of the last acquisition."""

    def close(self) -> None:
        self._stop.set()
        self._home.cleanup()

    def power_cycle(self) -> None:
        self._stop.set()
        self._data_sets.clear()

    def leave_used(self, rng: np.random.Generator) -> None:
        """Somebody has saved their own settings in the parameter set. It is a file, so it outlasts a power cycle."""
        self._parameter_set.leave_used(rng)

    def queries(self) -> dict[str, Callable[..., Any]]:
        """What the control port may ask."""
        return {"reseed": self._reseed, "state": self._truth}

    def gauges(self) -> dict[str, Gauge]:
        def load(name: str) -> list[float]:
            return [self._loads[name]] if self._loads else []

        loads: dict[str, Gauge] = {name: partial(load, name) for name in probe_loads([Event(1.0)], 0.0)}
        return loads | {"acquisition": lambda: [self._acquiring.locked() and not self._stop.is_set()]}

    def respond(self, line: bytes, logbook: Logbook | None = None) -> bytes:
        calls: dict[str, Callable[..., Any]] = {
            "getVersion": lambda: f"TopSpin 4.3.0 {self._serial}",
            "home": lambda: self._home.name,
            "executeCommand": self._execute,
            "createNMRData": self._create,
            "getPar": self._get,
            "launch": self._launch,
        }
        name = None
        before = None if logbook is None else logbook.reading()
        command = line.decode(errors="replace").strip()
        try:
            arguments = dict(json.loads(line))
            command = str(arguments.get("command", command))
            reply = {"result": calls[name := arguments.pop("call")](**arguments)}
        except (ValueError, TypeError, LookupError, AttributeError, OSError) as error:
            reply = {"error": str(error)}
        if logbook is not None:
            logbook.note(command, reply.get("error"), before)
        return json.dumps({"call": name, **reply}).encode() + b"\n"

    def _reseed(self, entropy: list[int]) -> None:
        self._rng = np.random.default_rng([self._seed, *entropy])

    def _truth(self) -> dict[str, Any]:
        """The deviation matrix as the last pulse of the last experiment's first scan began."""
        if self._before_readout is None:
            raise ValueError("no pulse has been played yet")
        return {"real": self._before_readout.real.tolist(), "imag": self._before_readout.imag.tolist()}

    def _execute(self, command: str) -> None:
        if command not in ("stop", "halt"):
            raise Refusal(f"`{command}` needs a data set, or is not simulated")
        self._stop.set()

    def _create(self, path: str, series: str, expno: int, procno: int, parameter: str) -> None:
        folder = Path(path, series, str(int(expno)))
        if parameter != "C13CPD":
            raise Refusal(f"there is no parameter set {parameter}; the mock has C13CPD")
        (folder / "pdata" / str(int(procno))).mkdir(parents=True, exist_ok=True)
        self._data_sets = dict(list(self._data_sets.items())[-_DATA_SETS_KEPT:]) | {
            folder: copy.deepcopy(self._parameter_set)
        }
        files.write_parameters(folder / "acqu", self._parameter_set.values)

    def _open(self, identifier: str) -> tuple[Path, Parameters]:
        if (folder := Path(identifier).parents[1]) not in self._data_sets:
            raise Refusal(f"there is no data set {identifier}")
        return folder, self._data_sets[folder]

    def _get(self, identifier: str, key: str) -> str:
        return self._open(identifier)[1].read(key)

    def _launch(self, identifier: str, command: str) -> None:
        folder, parameters = self._open(identifier)
        if command == "zg":
            if not self._acquiring.acquire(blocking=False):
                raise Refusal("an acquisition is running")
            try:
                self._acquire(folder, parameters)
            finally:
                self._acquiring.release()
        elif is_parameter(command.split()[0]):
            parameters.change(command)
        else:
            self._execute(command)

    def _acquire(self, folder: Path, parameters: Parameters) -> None:
        self._stop.clear()
        sample, home, values = self._sample, Path(self._home.name), parameters.values
        text = files.read_list(home, "pp", values.get("PULPROG", "zgpg30"))
        events = compile_program(text, values)
        receiver = Receiver(sample, parameters, events[-1].time_origin_s)
        shapes = {
            e.shape: files.parse_shape(files.read_list(home, "wave", e.shape), e.shape)
            for e in events
            if e.shape
        }
        points, dwell_s = values["TD"] // 2, 1 / values["SWH"]
        self._loads = probe_loads(events, points * dwell_s)
        amplitudes, frequencies, scans = self._scans(events, shapes, values, points * dwell_s)
        values["STATUS NS"] = scans
        if not scans:
            return
        signal = receiver.record(amplitudes, frequencies)
        noise = self._rng.standard_normal(2 * points).view(complex) * sample.noise * math.sqrt(scans)
        gain = _COUNTS_AT_UNIT_GAIN * values["RG"]
        if gain * abs(signal).max() / scans > _FULL_SCALE:
            raise Refusal("the receiver overflowed. Lower the receiver gain")
        exponent = files.write_fid(folder / "fid", gain * (signal + noise))
        (folder / "pulseprogram").write_text(text, "latin-1")
        base_mhz = sample.base_frequency_hz / 1e6
        carrier_mhz = base_mhz + values["O1"] / 1e6
        own = {key: value for key, value in values.items() if key != "STATUS NS"}
        own |= {"BF1": base_mhz, "SFO1": carrier_mhz, "SW": values["SWH"] / carrier_mhz, "NUC1": "13C"}
        own |= {"BYTORDA": 0, "DTYPA": 0}
        files.write_parameters(folder / "acqu", own)
        own |= receiver.status | {"NS": scans, "NC": exponent, "INSTRUM": self._serial}
        files.write_parameters(folder / "acqus", own)

    def _scans(
        self, events: list[Event], shapes: dict[str, Array], parameters: dict[str, Any], acquisition_s: float
    ) -> tuple[Array, Array, int]:
        """The lines summed over the scans, and how many scans were done. Each starts from what the last one left."""
        if (carrier_hz := parameters["O1"]) not in self._spins:
            self._spins = {carrier_hz: Spins(self._sample, carrier_hz)}
        spins = self._spins[carrier_hz]
        state = spins.equilibrium()
        total, frequencies = spins.lines(state)
        areas = [abs(event.gradient_percent) * event.duration_s for event in events]
        scan_s = acquisition_s + sum(event.duration_s for event in events)
        for scan in range(-parameters["DS"], parameters["NS"]):
            if self._stop.wait(scan_s if self._paced else 0):
                return total, frequencies, max(scan, 0)
            for index, event in enumerate(events):
                phase_rad = event.phases[scan % len(event.phases)] * np.pi / 2
                if event.acquire:
                    total = total + spins.lines(state)[0] * np.exp(-1j * phase_rad) * (scan >= 0)
                    state = spins.wait(
                        {0.0: state[0.0]}, acquisition_s
                    )  # diffusion erases the other pathways
                elif event.power_w and event.duration_s:
                    if scan == 0:
                        self._before_readout = spins.observed(state)
                    shape = shapes[event.shape] if event.shape else np.ones(1)
                    shape = _shifted(shape, event.offset_hz, event.duration_s)
                    state = spins.pulse(state, shape, event.power_w, event.duration_s, phase_rad)
                elif event.gradient_percent:
                    state = spins.gradient(
                        state, event.gradient_percent, event.duration_s, sum(areas[index + 1 :])
                    )
                else:
                    state = spins.wait(state, event.duration_s)
        return total, frequencies, parameters["NS"]
