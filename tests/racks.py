"""Mocks in this process that a station file addresses as it would real instruments, so that they outlive a service."""

import contextlib
import json
import socket

from tests.bench import edited
from tomolab.lab._station.station_file import Station
from tomolab.mock_instruments import MockRack

STOCK_GENERATOR = "qcodes.instrument_drivers.rohde_schwarz.RohdeSchwarzSGS100A"


class ExternalRack:
    """A shipped station, with further generators that have no role. `path` is its station file."""

    def __init__(self, folder, name, generators=None, changes=None):
        document = Station.load(name).file.model_dump(mode="json", exclude_none=True)
        simulation = document.pop("simulation")
        for generator, driver in (generators or {}).items():
            simulation["instruments"][generator] = "SGS100A"
            document["instruments"][generator] = {"type": driver}
            document["calibration"]["instruments"][generator] = f"SIM-{generator}"
            if driver == STOCK_GENERATOR:
                document["instruments"][generator]["init"] = {"visalib": "@py"}
        self.mocks = MockRack(simulation)
        for instrument, address in self.mocks.addresses.items():
            document["instruments"][instrument]["address"] = address
        self.path = folder / "rack.yaml"
        self.path.write_text(json.dumps(edited(document, changes or {})))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.mocks.close()

    def ask(self, instrument, message):
        """Past tomolab, as at the front panel."""
        port = int(self.mocks.addresses[instrument].split("::")[2])
        with (
            socket.create_connection(("127.0.0.1", port), 5) as link,
            contextlib.closing(link.makefile()) as lines,
        ):
            link.sendall(f"{message}\n".encode())
            return lines.readline().strip()

    def switch_on(self, *generators):
        for name in generators:
            assert self.ask(name, ":OUTP ON;*OPC?") == "1"

    def those_on(self, *generators):
        return [name for name in generators if self.ask(name, ":OUTP?") == "1"]
