"""A Bruker AVANCE under TopSpin, through the vendor's Python client."""

import contextlib
import importlib
import math
import re
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qcodes.instrument import Instrument
from qcodes.validators import Enum, Numbers

from tomolab.drivers._avance_settings import COMPLEX_MODES, DIGITIZER, Choice
from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._pulse_program import NmrExperiment
from tomolab.drivers._topspin_link import SCHEME, MockLink
from tomolab.drivers._trace.tap import current_tap

CEILINGS = {
    "rf_power": 100.0,
    "duty_cycle": 0.02,
    "decoupling_power": 1.0,
    "decoupling_duty_cycle": 0.5,
    "gradient_strength": 80.0,
    "gradient_length": 0.01,
}
"""Assumed for a 5 mm probe at room temperature. Take your own from its data sheet."""
_UNITS = {"rf_power": "W", "decoupling_power": "W", "gradient_strength": "%", "gradient_length": "s"}
_ROUNDED_BY_THE_CONSOLE = ("TD", "SWH", "RG")
_LONGEST_PRE_SCAN_DELAY_S = 0.01
_POINT = np.dtype("<c8")


@dataclass(frozen=True, eq=False)
class Fid:
    signal: NDArray[np.complex64]
    """The mean of the scans, at a receiver gain of one."""
    dwell_s: float
    delay: float
    """The digital filter's, in points."""
    folder: Path


class Avance(Instrument):
    """It must run where TopSpin's folder, `home`, and the data sets can be reached as files.

    `address` is TopSpin's "host:port" or a mock's address; `client` takes the place of either. The parameters
    named in `ceilings` show what the last experiment asked of the probe, and their validators are the limits.
    `pre_scan_delay_s` is DE, for which the receiver waits after the last pulse. A cold probe may need a longer one.
    """

    _is_traced = True

    def __init__(
        self,
        name: str,
        address: str | None = None,
        home: str | None = None,
        client: Any = None,
        ceilings: Mapping[str, float] | None = None,
        parameter_set: str = "C13CPD",
        timeout: float = 30.0,
        pre_scan_delay_s: float = 6.5e-6,
        **kwargs: Any,
    ) -> None:
        if unknown := set(ceilings or ()) - set(CEILINGS):
            raise TypeError(f"There is no ceiling {min(unknown)}; there are {', '.join(CEILINGS)}.")
        if not 0 < pre_scan_delay_s <= _LONGEST_PRE_SCAN_DELAY_S:
            raise ValueError(
                f"pre_scan_delay_s is in seconds, above 0 and up to {_LONGEST_PRE_SCAN_DELAY_S:g}, not {pre_scan_delay_s:g}."
            )
        super().__init__(name, **kwargs)
        self._pre_scan_delay_s = pre_scan_delay_s
        self._address = address
        self._parameter_set = parameter_set
        self._timeout_s = timeout
        self._tap = current_tap()
        self._home = home
        try:
            self._client = client or self._call("connecting", lambda: _connect(address))
            self.get_idn()
            is_mock = isinstance(client, MockLink) or (client is None and str(address).startswith(SCHEME))
            if home is None and not is_mock:
                raise TypeError(f"{name} needs `home`, the folder in which TopSpin is installed.")
        except BaseException:
            self.close()
            raise
        for key, ceiling in (CEILINGS | dict(ceilings or {})).items():
            self.add_parameter(
                key, unit=_UNITS.get(key, ""), set_cmd=None, initial_cache_value=0.0, vals=Numbers(0, ceiling)
            )
        # TopSpin has no query for this, so it says what TopSpin last acknowledged.
        self.acquisition = self.add_parameter(
            "acquisition", set_cmd=None, vals=Enum("running", "stopped"), snapshot_exclude=True
        )

    def get_idn(self) -> dict[str, str | None]:
        """TopSpin tells no serial number, so its address stands in."""
        version = self._call("getVersion", lambda: str(self._client.getVersion()), is_query=True)
        mock = re.search(r"SIM\S*", version)
        serial = mock[0] if mock else self._address
        return {"vendor": "Bruker", "model": "AVANCE", "serial": serial, "firmware": version}

    def acquire(self, experiment: NmrExperiment, series: str | Path) -> Fid:
        """Run it as the next experiment of a series' folder. Nothing is sent if it would break a limit."""
        series = Path(series).absolute()
        loads = experiment.loads()
        for key, value in loads.items():
            try:
                self.parameters[key].validate(value)
            except ValueError as error:
                raise InstrumentError(
                    f"{self.name} refuses an experiment for its {key}: {error.args[0]}"
                ) from None
        files, parameters = experiment.translate()
        number = 1 + max((int(path.name) for path in series.glob("*") if path.name.isdecimal()), default=0)
        folder = series / str(number)
        data_set = self._call(
            "setting up", lambda: self._create(folder, files, experiment.title), folder=folder
        )
        for key, choice in DIGITIZER.items():
            self._choose(data_set, key, choice)
        for key, setting in parameters.items():
            self._set(data_set, key, setting)
        for key, value in ({"DE": self._pre_scan_delay_s * 1e6} | experiment.neutral_parameters()).items():
            if not self._has(data_set, key, value):
                self._set(data_set, key, value)
        for key, value in loads.items():
            self.parameters[key].set(value)
        self.acquisition("running")
        try:
            takes_s = 1.2 * experiment.scans * experiment.scan_s
            self._call("zg", lambda: data_set.launch("zg", wait=True), takes_s)
        except BaseException:
            with contextlib.suppress(InstrumentError):
                self.stop()
            raise
        self.acquisition("stopped")
        if (done := self._call("status NS", lambda: int(data_set.getPar("status NS")))) != experiment.scans:
            raise InstrumentError(
                f"{self.name} took {done} of {experiment.scans} scans. Was it halted at the console?"
            )
        signal, dwell_s, delay = self._call("reading", lambda: _read(folder), folder=folder)
        return Fid(np.frombuffer(signal, _POINT).astype(np.complex64), dwell_s, delay, folder)

    def stop(self) -> None:
        """End any acquisition, and with it all pulses and the decoupling."""
        self._call("stop", lambda: self._client.executeCommand("stop", wait=True))
        self.acquisition("stopped")

    def _create(self, folder: Path, files: dict[str, str], title: str) -> Any:
        lists = Path(self._home or self._client.call("home"), "exp", "stan", "nmr", "lists")
        for name, text in files.items():
            (lists / name).write_text(text, "ascii")
        provider = self._client.getDataProvider()
        provider.createNMRData(
            path=str(folder.parents[1]),
            name=folder.parent.name,
            expno=int(folder.name),
            procno=1,
            parameter=self._parameter_set,
        )
        (folder / "pdata" / "1" / "title").write_text(title, "utf-8")
        return provider.getNMRData(str(folder / "pdata" / "1"))

    def _set(self, data_set: Any, key: str, value: float | str) -> None:
        """Each is read back: a duration or a power that didn't arrive would leave the parameter set's own."""
        command = f"{key.lower()} {value if isinstance(value, str) else format(value, '.9g')}"
        self._launch(data_set, command)
        if not self._has(data_set, key, value) and key not in _ROUNDED_BY_THE_CONSOLE:
            raise InstrumentError(f"{self.name} has {key} = {self._get(data_set, key)} after `{command}`.")

    def _choose(self, data_set: Any, key: str, choice: Choice) -> None:
        """It is written only if it differs, since a spelling that TopSpin doesn't know opens a dialog there."""
        refusal = ""
        for name in choice.names:
            if choice.is_read_as(self._get(data_set, key)):
                return
            try:
                self._launch(data_set, f"{key.lower()} {name}")
            except InstrumentError as error:
                refusal = f" {error}"
        if not choice.is_read_as(taken := self._get(data_set, key)):
            raise InstrumentError(
                f"{self.name} has {key} = {taken}, and needs {choice.names[-1]}. "
                f"Set that in the parameter set {self._parameter_set}.{refusal}"
            )

    def _launch(self, data_set: Any, command: str) -> None:
        self._call(command, lambda: data_set.launch(command, wait=True))

    def _get(self, data_set: Any, key: str) -> str:
        return str(self._call(f"reading {key}", lambda: str(data_set.getPar(key))))

    def _has(self, data_set: Any, key: str, value: float | str) -> bool:
        if isinstance(value, str):
            return self._get(data_set, key) == value
        taken = self._call(f"reading {key}", lambda: float(data_set.getPar(key)))
        return math.isclose(taken, value, rel_tol=1e-5)

    def _call(
        self,
        what: str,
        call: Callable[[], Any],
        takes_s: float = 0.0,
        folder: Path | None = None,
        is_query: bool = False,
    ) -> Any:
        """Only `call` may touch the client, its data sets or their files, since a replay has none of them."""
        described = what if folder is None else f"{what} {folder}"
        return self._tap.call(what, [], lambda: self._in_time(described, call, takes_s), is_query=is_query)

    def _in_time(self, what: str, call: Callable[[], Any], takes_s: float) -> Any:
        """The vendor's calls have no deadline, so each gets a thread that can be left behind."""
        future: Future[Any] = Future()

        def run() -> None:
            try:
                future.set_result(call())
            except Exception as error:  # the vendor's own classes can't be imported without its client
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        try:
            return future.result(takes_s + self._timeout_s)
        except Exception as error:
            cause = str(error) if future.done() else f"no answer within {takes_s + self._timeout_s:g} s"
            raise InstrumentError(
                f"{self.name} at {self._address} failed at {what}: {cause.rstrip('.')}."
            ) from error


def _connect(address: str | None) -> Any:
    if address is None:
        raise ValueError("give TopSpin's address, or a client")
    if address.startswith(SCHEME):
        return MockLink(address)
    try:
        return importlib.import_module("bruker.api.topspin").Topspin(url=address)
    except ImportError:
        raise ValueError(
            "Bruker's Python client is not installed. Its wheels are in TopSpin's python/examples"
        ) from None


def _read(folder: Path) -> tuple[bytes, float, float]:
    """The signal, dwell time and delay of a `Fid`, in types that a trace can hold."""
    from nmrglue.fileio import bruker

    if b"##END" not in (folder / "acqus").read_bytes():  # nmrglue would read on for ever
        raise ValueError("acqus is cut off")
    acqus = bruker.read_jcamp(str(folder / "acqus"))
    if acqus["DIGMOD"] != DIGITIZER["DIGMOD"].number or acqus["AQ_mod"] not in COMPLEX_MODES:
        raise ValueError(
            f"it was acquired with DIGMOD = {acqus['DIGMOD']} and AQ_mod = {acqus['AQ_mod']}, which are not those that were set"
        )
    layout = {"shape": (-1,), "cplex": True, "big": acqus["BYTORDA"] == 1, "isfloat": acqus["DTYPA"] == 2}
    signal = bruker.read_binary(str(folder / "fid"), **layout)[1][: acqus["TD"] // 2]
    if len(signal) < acqus["TD"] // 2:
        raise ValueError("fid is cut off")
    given = acqus.get("GRPDLY", -1)
    delay = given if given >= 0 else bruker.bruker_dsp_table[acqus["DSPFVS"]][acqus["DECIM"]]
    signal = signal * 2.0 ** acqus["NC"] / (acqus["NS"] * acqus["RG"])
    return signal.astype(_POINT).tobytes(), 1 / acqus["SW_h"], float(delay)
