"""Turns a station's outputs off, each instrument in a thread of its own, and reads them back."""

import contextlib
import itertools
import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from qcodes.instrument import Instrument

from tomolab.lab._station.loading import cause_of, find_parameter, open_instrument, plain
from tomolab.lab._station.off_report import OffReport, Output
from tomolab.lab._station.outputs import Outputs, Switch
from tomolab.lab._station.rack import Rack
from tomolab.lab._station.station_file import Station

log = logging.getLogger(__name__)
_OWN_LINK_FIRST_S = 0.5
"""An open link may have died unseen. If it hasn't done the job by then, a new one is tried beside it."""
_TRIES_ON_A_NEW_LINK = 2
_SHARE_FOR_CONNECTING = 0.6
"""A platform's own `make_safe` gets the instruments that have answered within this share of the time."""
_ALIASES = itertools.count(1)


class Shutdown:
    """One attempt at the whole rack. No instrument waits for another, and `run` returns by the deadline.

    `platform` is None if it could not be loaded. `rack` has links that are open and that nobody else is using.
    An instrument that answers after the deadline is still turned off, as long as `is_wanted` says so.
    """

    def __init__(
        self,
        station: Station,
        platform: Any,
        addresses: Mapping[str, str] | None,
        rack: Rack | None = None,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self._station = station
        self._platform = platform
        self._addresses = addresses
        self._own_links = dict(rack._instruments) if rack else {}
        self._is_wanted = is_wanted
        self._outputs = Outputs(station, getattr(platform, "drives", {}))
        self._needs_platform = platform is not None and not hasattr(platform, "drives")
        self._changed = threading.Condition()
        self._found: dict[str, list[Output]] = {}
        self._finished: set[str] = set()
        self._answering: dict[str, Instrument] = {}
        self._is_over = threading.Event()
        self.left_links_busy = False
        """Whether a thread may still be using one of the rack's links, which must then be closed."""

    def run(self, timeout_s: float) -> OffReport:
        sources = [name for name in self._station.present if self._may_be_a_source(name)]
        names = self._station.present if self._needs_platform else sources
        started_s = time.monotonic()
        deadline_s = started_s + timeout_s
        try:
            own = [_start(self._over_own_link, name) for name in names if name in self._own_links]
            for name in names:
                _start(self._over_new_links, name)
            problems = []
            if self._needs_platform:
                self._wait_for(names, started_s + _SHARE_FOR_CONNECTING * timeout_s)
                problems = self._ask_platform(deadline_s)
            self._wait_for(sources, deadline_s)
            for thread in own:
                thread.join(0.05)
            self.left_links_busy |= any(thread.is_alive() for thread in own)
        finally:
            self._is_over.set()
        silence = f"it did not answer within {timeout_s:.2g} s."
        with self._changed:
            found = [
                self._found.get(name, [Output(path=name, is_off=False, problem=silence)]) for name in sources
            ]
        untouched = [name for name in self._station.present if name not in names]
        return OffReport(outputs=list(itertools.chain(*found)), untouched=untouched, problems=problems)

    def _may_be_a_source(self, name: str) -> bool:
        try:
            return self._outputs.has_any(name)
        except Exception:  # Its driver can't be imported. Opening it will say so.
            return True

    def _wait_for(self, names: list[str], deadline_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._finished.issuperset(names), deadline_s - time.monotonic())

    def _over_own_link(self, name: str) -> None:
        self._turn_off(name, self._own_links[name])

    def _over_new_links(self, name: str) -> None:
        if name in self._own_links:
            self._wait_for([name], time.monotonic() + _OWN_LINK_FIRST_S)
        for _ in range(_TRIES_ON_A_NEW_LINK):
            if name in self._finished or not self._is_wanted():
                break
            alias = f"{name}_off{next(_ALIASES)}"
            try:
                instrument = open_instrument(self._station, name, self._addresses, alias)
            except Exception as error:  # Whatever it is, it is reported beside the others.
                self._keep(name, [Output(path=name, is_off=False, problem=_cause(error, alias, name))])
                continue
            with contextlib.suppress(Exception), contextlib.closing(instrument):
                if self._turn_off(name, instrument) and self._needs_platform:
                    self._is_over.wait()
        with self._changed:
            self._finished.add(name)
            self._changed.notify_all()

    def _turn_off(self, name: str, instrument: Instrument) -> bool:
        """Every switch is set before any is read, and one that fails doesn't keep the others on."""
        switches = self._outputs.of(name, instrument)
        refusals = {}
        for switch in switches:
            if not self._is_wanted():
                return False
            try:
                if switch.by_stop:
                    instrument.stop()
                else:
                    find_parameter({name: instrument}, switch.path).set(switch.safe)
            except Exception as error:
                refusals[switch.path] = _cause(error, instrument.name, name)
        found = [_read_back(name, instrument, switch, refusals.get(switch.path)) for switch in switches]
        return self._keep(name, found, instrument)

    def _keep(self, name: str, found: list[Output], instrument: Instrument | None = None) -> bool:
        """The first attempt that confirms all of an instrument's outputs stands."""
        is_confirmed = all(output.is_off for output in found)
        with self._changed:
            if name not in self._finished:
                self._found[name] = found
                if is_confirmed and instrument is not None:
                    self._answering[name] = instrument
                    self._finished.add(name)
                    self._changed.notify_all()
        return is_confirmed

    def _ask_platform(self, deadline_s: float) -> list[str]:
        """A platform that doesn't list its `drives` turns them off itself. Gives what went wrong."""
        with self._changed:
            rack = Rack._of_open(self._station, self._answering)
        problems = ["The platform's make_safe did not return in time."]

        def make_safe(name: str) -> None:
            try:
                self._platform.make_safe(rack)
                problems.clear()
            except BaseException as error:
                log.exception("The make_safe of the platform %s failed", name)
                problems[:] = [f"The platform's make_safe failed: {cause_of(error)}"]

        thread = _start(make_safe, self._station.file.platform)
        thread.join(deadline_s - time.monotonic())
        self.left_links_busy = thread.is_alive()
        return list(problems)


def _start(work: Callable[[str], None], name: str) -> threading.Thread:
    thread = threading.Thread(target=work, args=(name,), name=f"off-{name}", daemon=True)
    thread.start()
    return thread


def _cause(error: Exception, alias: str, name: str) -> str:
    return cause_of(error).replace(alias, name)


def _read_back(name: str, instrument: Instrument, switch: Switch, refusal: str | None) -> Output:
    try:
        parameter = find_parameter({name: instrument}, switch.path)
        if not parameter.gettable:
            return Output(path=switch.path, is_off=False, problem=refusal or "it can't be read back.")
        value = parameter.get()
        if switch.holds(parameter, value) and (switch.can_be_asked or refusal is None):
            return Output(path=switch.path, is_off=True, value=plain(value))
        return Output(
            path=switch.path, is_off=False, value=plain(value), problem=refusal or f"it reads {value}."
        )
    except Exception as error:
        return Output(path=switch.path, is_off=False, problem=refusal or _cause(error, instrument.name, name))
