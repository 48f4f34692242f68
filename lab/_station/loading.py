"""Opens one instrument of a station file, and finds its parameters."""

import json
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import qcodes.station
from qcodes.instrument import ChannelTuple, Instrument, InstrumentBase, VisaInstrument
from qcodes.parameters import ParameterBase
from qcodes.utils import NumpyJSONEncoder

from tomolab.analysis import InputError
from tomolab.drivers import InstrumentError
from tomolab.drivers._trace.tap import UNTRACED, opening_with
from tomolab.drivers._transport import is_socket
from tomolab.lab._core import suggestion
from tomolab.lab._station.own_code import imported, registered
from tomolab.lab._station.own_mocks import is_sim_file, mock_entry
from tomolab.lab._station.station_file import Station
from tomolab.lab._station.traffic import traced_backend

_CATCHING_WARNINGS = threading.Lock()
"""The filters of `warnings` belong to the whole process, and instruments may be opened in parallel."""


class _Loader(qcodes.station.Station):
    def load_config_files(self, *filenames: str) -> None:
        """QCoDeS would read the user's default station here, and open its instruments in place of ours."""


def driver_class(station: Station, name: str) -> type[Instrument]:
    """The class that is opened: the driver, or the lab's own mock that stands in for it."""
    path, reason = station.file.instruments[name].type, ""
    if (mock := station.own_mocks.get(name)) is not None and not is_sim_file(mock):
        path, found = mock, registered(station, f"simulation.own_mocks.{name}", mock, "tomolab.mocks")
    else:
        try:
            found = imported(station, path)
        except Exception as error:  # A lab's module may raise anything.
            found, reason = None, f": {error}"
    if not (isinstance(found, type) and issubclass(found, Instrument)):
        raise station.complaint(
            f"instruments.{name}.type", f"{path} is not a QCoDeS instrument that can be imported{reason}"
        )
    return found


def require_driver(station: Station, role: str, name: str, kind: type[Instrument]) -> None:
    """Check a name in the wiring."""
    if name not in station.file.instruments or not issubclass(driver_class(station, name), kind):
        raise station.complaint(
            f"wiring.{role}", f"it must name a tomolab.drivers.{kind.__name__} among the instruments"
        )


def open_instrument(
    station: Station, name: str, addresses: Mapping[str, str] | None, alias: str | None = None
) -> Instrument:
    """`addresses` take the place of those in the file. QCoDeS allows a name once, so a second link needs an `alias`."""
    if name in station.own_mocks:
        entry, arguments = mock_entry(station, name)
        return _load(station, name, alias, entry, arguments)
    entry = station.file.instruments[name].model_dump(exclude_defaults=True)
    entry["type"] = entry["type"].replace(":", ".")
    if addresses is not None:
        if name not in addresses:
            raise station.complaint("simulation.instruments", f"{name} has no mock. Add it here")
        entry["address"] = addresses[name]
        entry.pop("port", None)
        entry.get("init", {}).pop("visalib", None)
    driver = driver_class(station, name)
    tap = UNTRACED if station._traffic is None else station._traffic.tap(name, driver, alias is not None)
    # A replay takes the recorded address, so that the driver says and does what it did then.
    if (address := tap.call("address", [], lambda: entry.get("address"))) is not None:
        entry["address"] = address
    is_visa = issubclass(driver, VisaInstrument)
    if is_visa and is_socket(str(entry.get("address"))):
        # A raw socket has no device clear, and PyVISA-py's imitation spins for ever if the peer has closed.
        entry["init"] = {"device_clear": False} | entry.get("init", {})
    elif is_visa and addresses is not None:
        # Only PyVISA-py takes the address of a VXI-11 mock, which names its port.
        entry["init"] = entry.get("init", {}) | {"visalib": "@py"}
    backend = {"visalib": traced_backend(tap, driver, entry)} if is_visa and tap is not UNTRACED else {}
    with opening_with(tap):
        return _load(station, name, alias, entry, backend)


def _load(
    station: Station, name: str, alias: str | None, entry: dict[str, Any], arguments: dict[str, Any]
) -> Instrument:
    if alias is not None:
        entry["init"] = entry.get("init", {}) | {"name": alias}
    loader = _loader(station, alias or name, entry)
    try:
        return loader.load_instrument(
            alias or name, revive_instance=False, update_snapshot=False, **arguments
        )
    except InstrumentError:
        raise
    except (TypeError, RuntimeError) as error:
        raise station.complaint(f"instruments.{name}", str(error)) from None
    except Exception as error:  # A stock driver passes on whatever its link raises.
        where = f" at {entry['address']}" if "address" in entry else ""
        raise InstrumentError(f"{name} can't be opened{where}: {cause_of(error)}") from error


def _loader(station: Station, name: str, entry: dict[str, Any]) -> _Loader:
    loader = _Loader(default=False, use_monitor=False)
    with _CATCHING_WARNINGS, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always", qcodes.station.ValidationWarning)
        loader.load_config(json.dumps({"instruments": {name: entry}}))
    for complaint in complaints:
        if complaint.category is qcodes.station.ValidationWarning:
            raise station.complaint("instruments", str(complaint.message).splitlines()[0])
    return loader


def cause_of(error: BaseException) -> str:
    """An error as a sentence, without the calls that QCoDeS has appended to it."""
    has_own_text = error.args and isinstance(error.args[0], str)
    text = error.args[0] if has_own_text else str(error) or type(error).__name__
    return f"{text.rstrip('.')}."


def find_parameter(instruments: Mapping[str, Instrument], path: str) -> ParameterBase:
    node: Any = None
    children: dict[str, object] = dict(instruments)
    for part in path.split("."):
        if part not in children:
            raise InputError(f"There is no {part} in {path}.{suggestion(part, children)}")
        node = children[part]
        children = {
            **getattr(node, "parameters", {}),
            **getattr(node, "submodules", {}),
            **_channels_of(node),
        }
    if not isinstance(node, ParameterBase):
        raise InputError(f"{path} is not a parameter. It has {', '.join(children)}.")
    return node


def parameters_of(part: InstrumentBase, prefix: str) -> Iterator[tuple[str, ParameterBase]]:
    """Each parameter of an instrument and of its channels, with its path."""
    yield from ((f"{prefix}.{name}", parameter) for name, parameter in part.parameters.items())
    for name, module in _channels_of(part).items():
        yield from parameters_of(module, f"{prefix}.{name}")


def _channels_of(part: Any) -> dict[str, InstrumentBase]:
    """Its modules by name. Some drivers have their channels only in a list."""
    modules = dict(getattr(part, "instrument_modules", {}))
    for channels in getattr(part, "submodules", {}).values():
        if isinstance(channels, ChannelTuple):
            modules = {each.short_name: each for each in channels if each not in modules.values()} | modules
    return modules


def plain(value: Any) -> Any:
    """A value as JSON can carry it."""
    return json.loads(json.dumps(value, cls=NumpyJSONEncoder), parse_constant=str)
