"""Rohde & Schwarz SGS100A microwave generator."""

from typing import Any

from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A

from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._link import CheckedInstrument
from tomolab.drivers._roles import Settings, SourceLimits, SourceUse

_LOWEST_HZ = 1e6
_TOP_HZ = {"SGS-B106": 6e9, "SGS-B106V": 6e9, "SGS-B112": 12.75e9, "SGS-B112V": 12.75e9}
_TOP_WITH_UPCONVERTER_HZ = 20e9


class SGS100A(CheckedInstrument, RohdeSchwarzSGS100A):
    """The stock driver with its error queue checked, and a snapshot that can be set again."""

    _model = "SGS100A"

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        for parameter in (self.ref_osc_output_freq, self.ref_osc_external_freq):
            parameter.get_parser = lambda reply: reply.replace("MHZ", "MHz")
        self.operation_mode.get_parser = lambda reply: "NORMal" if reply.startswith("NORM") else "BBBYpass"
        del self.functions["run_self_tests"]  # it leaves its answer to the next query
        self._options = {option.strip('" ') for option in self.ask("*OPT?").split(",")}
        self._has_modulator = any(option.endswith("V") for option in self._options)
        self._has_pulses = "SGS-K22" in self._options
        for key, each in self.parameters.items():
            # A unit doesn't answer for an option that it lacks.
            if key.startswith("pulsemod_"):
                each.snapshot_exclude = not self._has_pulses
            elif key.startswith(("IQ_", "I_", "Q_")):
                each.snapshot_exclude = not self._has_modulator

    @classmethod
    def design_limits(cls) -> SourceLimits:
        return SourceLimits((_LOWEST_HZ, _TOP_WITH_UPCONVERTER_HZ), (-120, 25), has_modulator=True)

    @classmethod
    def settings(cls, use: SourceUse) -> Settings:
        return {"ref_osc_source": "EXT", "frequency": use.frequency_hz, "power": use.power_dbm}

    def limits(self) -> SourceLimits:
        tops_hz = [top_hz for option, top_hz in _TOP_HZ.items() if option in self._options]
        top_hz = max(tops_hz, default=_TOP_WITH_UPCONVERTER_HZ)
        lowest_dbm = -120 if "SGS-B26" in self._options else -20
        return SourceLimits((_LOWEST_HZ, top_hz), (lowest_dbm, 25), self._has_modulator)

    def take_over(self, use: SourceUse) -> None:
        """The output goes off first, since a leftover may be all that holds back a strong tone."""
        self.off()
        self.operation_mode("NORMal")
        self.LO_source("INT")
        self.ref_osc_external_freq("10MHz")
        if self._has_pulses:
            self.pulsemod_state(False)
        if self._has_modulator:
            self.IQ_impairments(False)
            self.IQ_state(use.modulated)

    def is_locked(self) -> bool:
        """A missing reference is among the errors that last."""
        return "reference" not in self.ask("SYSTem:SERRor?").lower()

    def run_self_tests(self) -> None:
        if (result := self.ask("*TST?")) != "0":
            raise InstrumentError(f"{self.name} failed its self-test with code {result}.")
