"""A lab's own instrument, with a mock of it. Keep this file beside the station file."""

from typing import Any

from qcodes.instrument import Instrument, VisaInstrument


class Thermometer(VisaInstrument):
    """The driver of a resistance bridge that answers `KRDG? A` with a temperature."""

    default_terminator = "\n"

    def __init__(self, name: str, address: str, **options: Any) -> None:
        super().__init__(name, address, **options)
        self.add_parameter("temperature", unit="K", get_cmd="KRDG? A", get_parser=float)


class MockThermometer(Instrument):
    """It stands in for the driver in a simulated station. `tomolab set` warms it."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.add_parameter("temperature", unit="K", initial_value=0.012, set_cmd=None)

    def get_idn(self) -> dict[str, str | None]:
        return {"vendor": None, "model": "mock thermometer", "serial": "SIM-thermometer", "firmware": None}
