"""What --trace and --replay do around a command's own service."""

import contextlib
import copy
import sys
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import typer

from tomolab.analysis import InputError
from tomolab.drivers._trace.lines import Header
from tomolab.drivers._trace.reading import TraceFile
from tomolab.drivers._trace.recording import Recording
from tomolab.drivers._trace.replay import Divergence, Replay
from tomolab.lab._calibration import Version, Versions
from tomolab.lab._cli.options import Tracing
from tomolab.lab._cli.terminal import printable, tell
from tomolab.lab._station import Station, Traffic
from tomolab.lab._store import Store


def read_trace(path: Path) -> TraceFile:
    try:
        return TraceFile(path)
    except OSError as error:
        raise InputError(f"Can't read the trace {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def traced(
    station: Station, store: Store, flags: Tracing
) -> contextlib.AbstractContextManager[tuple[Station, Store]]:
    """The station and the store with which to start the service."""
    if flags.trace is not None and flags.replay is not None:
        raise InputError("Give --trace or --replay, but not both.")
    if not station.file.instruments:
        raise InputError(
            f"The station {station.name} has no instruments, so there is no traffic to trace or replay."
        )
    if flags.replay is not None:
        return _replaying(station, store, flags.replay)
    assert flags.trace is not None, "the caller has checked that one of the two is given"
    return _recording(station, store, flags.trace)


def _with_traffic(station: Station, trace: Recording | Replay) -> Station:
    traced_station = copy.copy(station)
    traced_station._traffic = Traffic(trace)
    return traced_station


@contextlib.contextmanager
def _recording(station: Station, store: Store, path: Path) -> Iterator[tuple[Station, Store]]:
    header = Header(
        trace_format=1,
        tomolab=version("tomolab"),
        command=sys.argv[1:],
        started_s=time.time(),
        station_file=station.text,
        calibration=Versions(store, station).current().model_dump(mode="json"),
        earlier_runs=store.count_ever(),
    )
    try:
        recording = Recording(path, header)
    except OSError as error:
        raise InputError(f"Can't make the trace {path}: {error.strerror}. Choose another name.") from None
    try:
        yield _with_traffic(station, recording), store
    finally:
        recording.close()
        if recording.left_out:
            tell(
                f"The trace lacks {', '.join(sorted(recording.left_out))}, since only VISA drivers and ours are traced."
            )
        if recording.trouble:
            tell(f"The trace {path} stops early: {recording.trouble}.")
        elif not recording.entries:
            path.unlink()
        else:
            tell(f"The trace is in {path}.")


@contextlib.contextmanager
def _replaying(station: Station, store: Store, path: Path) -> Iterator[tuple[Station, Store]]:
    """A replay has a store of its own, so that its runs, calibrations and holds never reach the station's."""
    with contextlib.closing(read_trace(path)) as file:
        own_store = Store(store.folder / "replays" / store.new_id())
        _restore_calibration(file, Versions(own_store, station))
        tell(f"Replaying {path}, with data in {own_store.folder}")
        if file.header.station_file != station.text:
            tell(
                f"The trace was made with another station file. `tomolab trace {path} --station` prints that one."
            )
        replay = Replay(file)
        try:
            yield _with_traffic(station, replay), own_store
        except typer.Exit:
            raise  # The command has said why it failed.
        except Exception:
            if replay.divergence is None:
                raise
        if replay.divergence is not None:
            raise Divergence(replay.divergence)
        for instrument, exchange in replay.unreached().items():
            tell(printable(f"The replay of {instrument} ended before line {exchange.line} of the trace."))


def _restore_calibration(file: TraceFile, versions: Versions) -> None:
    """Each measurement gets the age that it had then, so that `calibrate` finds the same steps stale."""
    try:
        recorded = Version.model_validate(file.header.calibration)
    except ValueError:
        raise InputError(f"The trace {file.path} is damaged at line 1.") from None
    if recorded.values == versions.current().values and not recorded.measured:
        return
    since_s = time.time() - file.header.started_s
    measured = {
        step: measurement.model_copy(update={"time_s": measurement.time_s + since_s})
        for step, measurement in recorded.measured.items()
    }
    versions.add(recorded.values, measured, f"the trace {file.path.name}", parent=None)
