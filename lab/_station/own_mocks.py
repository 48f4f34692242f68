"""A lab's own mock of an instrument: a QCoDeS class that stands in for the driver, or a pyvisa-sim file."""

from importlib import resources
from pathlib import Path
from typing import Any

import pyvisa
from qcodes.instrument import Instrument, VisaInstrument

from tomolab.lab._station.own_code import imported, registered
from tomolab.lab._station.station_file import Station

_WAYS_TO_CONNECT = ("address", "port", "visalib", "pyvisa_sim_file")
_SETTINGS = ("parameters", "add_parameters")


def is_sim_file(mock: str) -> bool:
    return mock.partition("@")[0].lower().endswith((".yaml", ".yml"))


def mock_entry(station: Station, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The entry of a QCoDeS station file that opens the mock, and the further arguments for `load_instrument`."""
    field, mock = f"simulation.own_mocks.{name}", station.own_mocks[name]
    real = station.file.instruments[name]
    entry = real.model_dump(include=set(_SETTINGS), exclude_defaults=True) | {"type": f"{__name__}.construct"}
    if not is_sim_file(mock):
        stand_in = registered(station, field, mock, "tomolab.mocks")
        if not (isinstance(stand_in, type) and issubclass(stand_in, Instrument)):
            raise station.complaint(field, f"{mock} is neither a QCoDeS instrument nor a pyvisa-sim file")
        if _is_the_driver(station, stand_in, real.type):
            raise station.complaint(
                field,
                f"{mock} is the real driver, which would reach the real instrument. Write a second class that stands in for it",
            )
        return entry, {"kind": stand_in}
    driver = registered(station, f"instruments.{name}.type", real.type, "tomolab.mocks")
    if not (isinstance(driver, type) and issubclass(driver, VisaInstrument)):
        raise station.complaint(field, f"{real.type} is no VISA instrument, so its mock must be a class")
    path, _, chosen = mock.partition("@")
    library = f"{_located(station, path)}@sim"
    try:
        address = _resource(library, chosen or real.address or real.init.get("address"))
    except (
        Exception
    ) as error:  # pyvisa-sim passes on whatever its parser raises, with a traceback in the text.
        reason = str(error).strip().strip("'").replace("\\n", "\n").strip().splitlines()[-1]
        raise station.complaint(field, f"{path} can't be used: {reason}") from None
    init = {key: value for key, value in real.init.items() if key not in _WAYS_TO_CONNECT}
    return entry | {"init": init, "address": address}, {"kind": _confined(driver, library)}


def construct(kind: type[Instrument], **arguments: Any) -> Instrument:
    """QCoDeS's station takes a class only by its importable name, which ours don't have."""
    return kind(**arguments)


def _is_the_driver(station: Station, stand_in: type, driver_path: str) -> bool:
    try:
        return bool(imported(station, driver_path) is stand_in)
    except Exception:  # The vendor's library may be missing where only mocks are run.
        return False


def _located(station: Station, path: str) -> str:
    """`package:file.yaml` names a file that is installed, as QCoDeS's own are."""
    package, colon, name = path.partition(":")
    if colon and len(package) > 1:  # One letter is a drive.
        try:
            return str(resources.files(package) / name)
        except ImportError:
            return path
    return str((station.folder or Path.cwd()) / path)


def _resource(library: str, wanted: str | None) -> str:
    """The one with the instrument's address, or the file's only one."""
    manager = pyvisa.ResourceManager(library)
    offered = manager.list_resources("?*")
    if len(offered) == 1:
        return offered[0]
    try:
        name = pyvisa.rname.to_canonical_name(wanted or "")
    except pyvisa.rname.InvalidResourceName:
        name = None
    if name not in offered:
        raise ValueError(f"it has {', '.join(offered)}. Choose one, as in FILE@{offered[0]}")
    return name


def _confined(driver: type[VisaInstrument], library: str) -> type[VisaInstrument]:
    """The driver, made to open the simulation whichever VISA library it asks for."""

    def open_resource(self: VisaInstrument, address: str, visalib: str | None) -> Any:
        return VisaInstrument._open_resource(self, address, library)

    return type(
        driver.__name__, (driver,), {"_open_resource": open_resource, "__module__": driver.__module__}
    )
