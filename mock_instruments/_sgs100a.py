"""Mock Rohde & Schwarz SGS100A. The usual unit has the 12.75 GHz, IQ, attenuator and pulse options."""

from collections.abc import Iterator

import numpy as np

from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._logbook import Gauge
from tomolab.mock_instruments._undocumented import Unit
from tomolab.mock_instruments._values import boolean, choice, number

_OPTIONS = "SGS-B106V,SGS-B112V,SGS-B26,SGS-K22"
_FIRMWARE = "3.1.19.7-3.20.140.60.1"
_source = choice("INTernal", "EXTernal")


class SGS100A(Instrument):
    drives = ("status",)

    def __init__(self, serial: str, unit: Unit | None = None) -> None:
        unit = unit or Unit()
        super().__init__(
            f"Rohde&Schwarz,SGS100A,{serial},{unit.firmware or _FIRMWARE}", unit.options or _OPTIONS
        )
        self.add_error_queries()
        top_hz = 12.75e9 if {"SGS-B112", "SGS-B112V"} & set(self.options) else 6e9
        lowest_dbm = -120 if "SGS-B26" in self.options else -20
        level = "[:SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]"
        self.setting("frequency_hz", "[:SOURce]:FREQuency[:CW]", number(1e6, top_hz), 1e9)
        self.setting("power_dbm", level, number(lowest_dbm, 25), max(-30.0, lowest_dbm))
        self.setting("output", "OUTPut[:STATe]", boolean, 0)
        self.setting("reference", "[:SOURce]:ROSCillator:SOURce", _source, "INT")
        references = choice("10MHZ", "100MHZ", "1000MHZ")
        self.setting("reference_hz", "[:SOURce]:ROSCillator:EXTernal:FREQuency", references, "10MHZ")
        self.setting("oscillator", "[:SOURce]:LOSCillator:SOURce", _source, "INT")
        self.setting("mode", "[:SOURce]:OPMode", choice("NORMal", "BBBYpass"), "NORM")
        self.command("SYSTem:SERRor?", self._static_errors)
        # These are kept and answered, but don't reach the physics.
        trigger_uses = choice("SVALid", "SNVALid", "PVOut", "PETrigger", "PEMSource")
        for notation, parse, default in [
            ("[:SOURce]:PHASe", number(-360, 360), 0.0),
            ("[:SOURce]:ROSCillator:OUTPut:FREQuency", references, "10MHZ"),
            ("CONNector:REFLo:OUTPut", choice("REF", "LO", "OFF"), "REF"),
            ("CONNector:TRIGger:OMODe", trigger_uses, "SVAL"),
        ]:
            self.setting(notation, notation, parse, default)
        self._has_iq = any(option.endswith("V") for option in self.options)
        self._has_pulses = "SGS-K22" in self.options
        if self._has_iq:
            self._add_iq_modulator()
        if self._has_pulses:
            self._add_pulse_modulator()

    def _add_iq_modulator(self) -> None:
        self.setting("iq", "[:SOURce]:IQ:STATe", boolean, 0)
        self.setting("impaired", "[:SOURce]:IQ:IMPairment:STATe", boolean, 0)
        self.setting("leakage_i", "[:SOURce]:IQ:IMPairment:LEAKage:I", number(-10, 10), 0.0)
        self.setting("leakage_q", "[:SOURce]:IQ:IMPairment:LEAKage:Q", number(-10, 10), 0.0)
        self.setting("ratio_db", "[:SOURce]:IQ:IMPairment:IQRatio", number(-1, 1), 0.0)
        self.setting("quadrature_deg", "[:SOURce]:IQ:IMPairment:QUADrature", number(-8, 8), 0.0)

    def _add_pulse_modulator(self) -> None:
        self.setting("pulsed", "[:SOURce]:PULM:STATe", boolean, 0)
        polarity = choice("NORMal", "INVerted")
        for notation, parse, default in [
            ("[:SOURce]:PULM:SOURce", _source, "INT"),
            ("[:SOURce]:PULM:MODE", choice("SINGle", "DOUBle"), "SING"),
            ("[:SOURce]:PULM:POLarity", polarity, "NORM"),
            ("[:SOURce]:PULM:DELay", number(0, 100), 1e-8),
            ("[:SOURce]:PULM:WIDTh", number(2e-8, 100), 2e-6),
            ("[:SOURce]:PULM:PERiod", number(1e-7, 100), 1e-5),
            ("[:SOURce]:PULM:DOUBle:DELay", number(4e-8, 100), 3e-6),
            ("[:SOURce]:PULM:DOUBle:WIDTh", number(2e-8, 100), 3e-6),
            ("[:SOURce]:PULM:TRIGger:MODE", choice("AUTO", "EXTernal", "EGATe"), "AUTO"),
            ("[:SOURce]:PULM:TRIGger:EXTernal:IMPedance", choice("G50", "G10K"), "G50"),
            ("[:SOURce]:PULM:TRIGger:EXTernal:SLOPe", choice("POSitive", "NEGative"), "POS"),
            ("[:SOURce]:PULM:TRIGger:EXTernal:GATE:POLarity", polarity, "NORM"),
        ]:
            self.setting(notation, notation, parse, default)

    def gauges(self) -> dict[str, Gauge]:
        settings = {
            "status": "output",
            "power": "power_dbm",
            "frequency": "frequency_hz",
            "phase": "[:SOURce]:PHASe",
        }
        return {parameter: self._gauge(name) for parameter, name in settings.items()}

    @property
    def power_mw(self) -> float:
        """What leaves the RF output at full modulation. Nothing is cabled to the inputs for a pulse or an oscillator."""
        is_gated = self._has_pulses and self.get("pulsed")
        if (
            not self.get("output")
            or is_gated
            or self.get("oscillator") == "EXT"
            or self.get("mode") != "NORM"
        ):
            return 0.0
        return float(10 ** (self.get("power_dbm") / 10))

    @property
    def is_modulated(self) -> bool:
        return self._has_iq and bool(self.get("iq"))

    @property
    def steady_power_mw(self) -> float:
        """What leaves it if nothing is cabled to I and Q."""
        return 0.0 if self.is_modulated else self.power_mw

    @property
    def impairments(self) -> tuple[complex, complex]:
        """The leakage as a share of full scale, and the factor on Q."""
        if not (self._has_iq and self.get("impaired")):
            return 0j, 1 + 0j
        leakage = complex(self.get("leakage_i"), self.get("leakage_q")) / 100
        return leakage, 10 ** (-self.get("ratio_db") / 20) * np.exp(
            1j * np.radians(self.get("quadrature_deg"))
        )

    def _static_errors(self) -> str:
        is_found = self.has_reference and self.get("reference_hz") == "10MHZ"
        if self.get("reference") == "EXT" and not is_found:
            return '50,"Extern reference out of range or disconnected"'
        return '0,"No error"'

    def _leftovers(self, rng: np.random.Generator) -> Iterator[str]:
        yield f"FREQ {rng.uniform(1e9, 4e9):.0f};:POW {rng.uniform(-20, -5):.1f};:OUTP 1"
        yield from (
            "IQ:STAT 1",
            "PULM:STAT 1",
            "LOSC:SOUR EXT",
            "OPM BBBY",
            "ROSC:SOUR EXT",
            "ROSC:EXT:FREQ 100MHZ",
        )
        yield "IQ:IMP:STAT 1;LEAK:I 7;:IQ:IMP:IQR -0.9;QUAD 7"
