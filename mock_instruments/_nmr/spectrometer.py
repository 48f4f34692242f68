"""The calls of TopSpin's client, answered by a console that executes the pulse programs it is given."""

import json
import math
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from tomolab.mock_instruments._nmr import files
from tomolab.mock_instruments._nmr.parameters import Sample
from tomolab.mock_instruments._nmr.program import Event, Refusal, compile_program
from tomolab.mock_instruments._nmr.spins import Array, Spins

_NUMBERS = {
    "TD": (512, 2**20),
    "NS": (1, 2**16),
    "DS": (0, 64),
    "SWH": (100, 1e6),
    "O1": (-1e6, 1e6),
    "RG": (0.25, 203),
    "P": (0, 1e6),
    "D": (0, 1e5),
    "PLW": (0, 300),
    "SPW": (0, 300),
    "GPZ": (-100, 100),
}
_WHOLE, _NAMES = ("TD", "NS", "DS"), ("PULPROG", "SOLVENT", "SPNAM", "GPNAM", "CPDPRG")
_ARRAYS = ("P", "D", "PLW", "SPW", "GPZ", "SPNAM", "GPNAM", "CPDPRG")
_PARAMETER_SET = {"TD": 65536, "NS": 1, "DS": 0, "SWH": 24000.0, "O1": 10000.0, "RG": 1.0, "D 1": 2.0}
_COUNTS_AT_UNIT_GAIN, _FULL_SCALE = 1000.0, 2**19
_DATA_SETS_KEPT = 64


class Spectrometer:
    """It speaks this project's own protocol: a line of JSON for each call, and one for its answer."""

    def __init__(self, serial: str, sample: Sample, seed: int, paced: bool) -> None:
        self._serial, self._sample, self._seed, self._paced = serial, sample, seed, paced
        self._home = tempfile.TemporaryDirectory(prefix="tomolab-topspin-")
        for kind in ("pp", "wave"):
            Path(self._home.name, "exp", "stan", "nmr", "lists", kind, "user").mkdir(parents=True)
        self._rng = np.random.default_rng(seed)
        self._data_sets: dict[Path, dict[str, Any]] = {}
        self._spins: dict[float, Spins] = {}
        self._acquiring, self._stop = threading.Lock(), threading.Event()
        self._before_readout: Array | None = None

    def close(self) -> None:
        self._stop.set()
        self._home.cleanup()

    def power_cycle(self) -> None:
        self._stop.set()
        self._data_sets.clear()

    def queries(self) -> dict[str, Callable[..., Any]]:
        """What the control port may ask."""
        return {"reseed": self._reseed, "state": self._truth}

    def respond(self, line: bytes) -> bytes:
        calls: dict[str, Callable[..., Any]] = {
            "getVersion": lambda: f"TopSpin 4.3.0 {self._serial}",
            "home": lambda: self._home.name,
            "executeCommand": self._execute,
            "createNMRData": self._create,
            "getPar": self._get,
            "launch": self._launch,
        }
        name = None
        try:
            arguments = dict(json.loads(line))
            reply = {"result": calls[name := arguments.pop("call")](**arguments)}
        except (ValueError, TypeError, LookupError, AttributeError, OSError) as error:
            reply = {"error": str(error)}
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
            folder: dict(_PARAMETER_SET)
        }
        files.write_parameters(folder / "acqu", _PARAMETER_SET)

    def _open(self, identifier: str) -> tuple[Path, dict[str, Any]]:
        if (folder := Path(identifier).parents[1]) not in self._data_sets:
            raise Refusal(f"there is no data set {identifier}")
        return folder, self._data_sets[folder]

    def _get(self, identifier: str, key: str) -> str:
        if (value := self._open(identifier)[1].get(key.upper())) is None:
            raise Refusal(f"the parameter {key} is not set")
        return str(value)

    def _launch(self, identifier: str, command: str) -> None:
        (folder, parameters), (name, *words) = self._open(identifier), command.split()
        if command == "zg":
            if not self._acquiring.acquire(blocking=False):
                raise Refusal("an acquisition is running")
            try:
                return self._acquire(folder, parameters)
            finally:
                self._acquiring.release()
        if (name := name.upper()) not in (*_NUMBERS, *_NAMES):
            return self._execute(command)
        if len(words) != 1 + (name in _ARRAYS) or not all(
            word.isdecimal() and int(word) < 64 for word in words[:-1]
        ):
            raise Refusal(f"`{command}` needs {'an index and ' * (name in _ARRAYS)}a value")
        value: float | str = words[-1]
        if name in _NUMBERS:
            value = int(value) if name in _WHOLE else float(value)
            if not _NUMBERS[name][0] <= value <= _NUMBERS[name][1]:
                raise Refusal(f"`{command}` is outside {_NUMBERS[name][0]:g} to {_NUMBERS[name][1]:g}")
        parameters[" ".join([name, *(str(int(word)) for word in words[:-1])])] = value
        return None

    def _acquire(self, folder: Path, parameters: dict[str, Any]) -> None:
        self._stop.clear()
        sample, home = self._sample, Path(self._home.name)
        text = files.read_list(home, "pp", parameters.get("PULPROG", "zgpg30"))
        events = compile_program(text, parameters)
        shapes = {
            e.shape: files.parse_shape(files.read_list(home, "wave", e.shape), e.shape)
            for e in events
            if e.shape
        }
        points, dwell_s = parameters["TD"] // 2, 1 / parameters["SWH"]
        amplitudes, frequencies, scans = self._scans(events, shapes, parameters, points * dwell_s)
        parameters["STATUS NS"] = scans
        if not scans:
            return
        # The filter passes the band alone, and delays it by a fraction of a point too.
        inside = abs(frequencies.imag) < np.pi / dwell_s
        signal = amplitudes[inside] @ np.exp(
            np.outer(frequencies[inside], sample.dead_time_s + np.arange(points) * dwell_s)
        )
        signal[0] /= 2
        length = fft.next_fast_len(points + 4096)
        signal = fft.ifft(
            fft.fft(signal, length) * np.exp(-2j * np.pi * fft.fftfreq(length) * sample.group_delay)
        )
        noise = self._rng.standard_normal(2 * points).view(complex) * sample.noise * math.sqrt(scans)
        gain = _COUNTS_AT_UNIT_GAIN * parameters["RG"]
        if gain * abs(signal).max() / scans > _FULL_SCALE:
            raise Refusal("the receiver overflowed. Lower the receiver gain")
        exponent = files.write_fid(
            folder / "fid", gain * (signal[:points] * np.exp(1j * sample.receiver_phase_rad) + noise)
        )
        (folder / "pulseprogram").write_text(text, "latin-1")
        base_mhz, own = (
            sample.base_frequency_hz / 1e6,
            {k: v for k, v in parameters.items() if k != "STATUS NS"},
        )
        carrier_mhz = base_mhz + parameters["O1"] / 1e6
        own |= {"BF1": base_mhz, "SFO1": carrier_mhz, "SW": parameters["SWH"] / carrier_mhz, "NUC1": "13C"}
        own |= {
            "AQ_mod": 3,
            "BYTORDA": 0,
            "DTYPA": 0,
            "DIGMOD": 1,
            "DSPFVS": 20,
            "DECIM": round(2e7 * dwell_s),
        }
        files.write_parameters(folder / "acqu", own)
        own |= {"NS": scans, "NC": exponent, "GRPDLY": sample.group_delay, "INSTRUM": self._serial}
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
                    state = spins.pulse(state, shape, event.power_w, event.duration_s, phase_rad)
                elif event.gradient_percent:
                    state = spins.gradient(
                        state, event.gradient_percent, event.duration_s, sum(areas[index + 1 :])
                    )
                else:
                    state = spins.wait(state, event.duration_s)
        return total, frequencies, parameters["NS"]
