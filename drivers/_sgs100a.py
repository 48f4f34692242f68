"""Rohde & Schwarz SGS100A microwave generator."""

from typing import Any

from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A

from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._link import CheckedInstrument


class SGS100A(CheckedInstrument, RohdeSchwarzSGS100A):
    """The stock driver with its error queue checked, and a snapshot that can be set again."""

    _model = "SGS100A"

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        for parameter in (self.ref_osc_output_freq, self.ref_osc_external_freq):
            parameter.get_parser = lambda reply: reply.replace("MHZ", "MHz")
        self.operation_mode.get_parser = lambda reply: "NORMal" if reply.startswith("NORM") else "BBBYpass"
        del self.functions["run_self_tests"]  # it leaves its answer to the next query

    def run_self_tests(self) -> None:
        if (result := self.ask("*TST?")) != "0":
            raise InstrumentError(f"{self.name} failed its self-test with code {result}.")
