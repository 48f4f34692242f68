"""The Tektronix AWG5208 and AWG70002A as data, and the settings that a unit with some options has."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._values import boolean, choice, integer, number

Range = tuple[float, float]


@dataclass(frozen=True)
class AwgModel:
    name: str
    firmware: str
    options: str
    channels: int
    markers: int
    bits: int
    lowest_rate_hz: float
    top_rate_hz: dict[str, float]
    """By option."""
    amplitude_vpp: Range
    """Without the option DC, which doubles the top."""
    offset_v: Range
    marker_high_v: Range
    marker_low_v: Range
    trigger_latency_s: float
    """From a trigger to the first sample. Assumed."""


AWG5208 = AwgModel(
    name="AWG5208",
    firmware="6.0.0242.0",
    options="25,DC,SEQ",
    channels=8,
    markers=4,
    bits=16,
    lowest_rate_hz=298,
    top_rate_hz={"25": 2.5e9, "50": 5e9},
    amplitude_vpp=(0.025, 0.75),
    offset_v=(-2, 2),
    marker_high_v=(-0.5, 1.75),
    marker_low_v=(-0.3, 1.55),
    trigger_latency_s=1.82e-6,
)
AWG70002A = AwgModel(
    name="AWG70002A",
    firmware="5.3.0128.0",
    options="225,SEQ",
    channels=2,
    markers=2,
    bits=10,
    lowest_rate_hz=1490,
    top_rate_hz={"208": 8e9, "216": 16e9, "225": 25e9},
    amplitude_vpp=(0.125, 0.5),
    offset_v=(0, 0),
    marker_high_v=(-1.4, 1.4),
    marker_low_v=(-1.4, 1.4),
    trigger_latency_s=1.1e-6,
)
_PATH_OPTIONS = {"DCHV": "HV", "ACAMplified": "AC"}


def marker_lag_s(model: AwgModel, firmware: str) -> float:
    """How much later than its channel a marker leaves the unit, after a public bench report."""
    if model is not AWG5208:
        return 0.0
    return 74e-9 if firmware < "6.1.0061" else 2.2e-9


def add_settings(awg: Instrument, model: AwgModel) -> None:
    channels, markers = (model.channels,), (model.channels, model.markers)
    level = "[:SOURce#]:VOLTage[:LEVel][:IMMediate]"
    marker = "[:SOURce#]:MARKer#:VOLTage[:LEVel][:IMMediate]"
    rates_hz = [rate for option, rate in model.top_rate_hz.items() if option in awg.options]
    if not rates_hz:
        raise ValueError(f"an {model.name} needs one of the options {', '.join(model.top_rate_hz)}")
    top_vpp = model.amplitude_vpp[1] * (2 if "DC" in awg.options else 1)
    awg.setting("mode", "INSTrument:MODE", choice("AWG", "FGEN"), "AWG")
    awg.setting("rate_hz", "CLOCk:SRATe", number(model.lowest_rate_hz, max(rates_hz)), max(rates_hz))
    awg.setting("clock", "CLOCk:SOURce", choice("INTernal", "EFIXed", "EVARiable", "EXTernal"), "INT")
    awg.setting("clock_hz", "CLOCk:ECLock:FREQuency", number(2.5e9, 12.5e9), 6.25e9)
    awg.setting("all_off", "OUTPut:OFF", boolean, 0)
    awg.setting("output", "OUTPut#[:STATe]", boolean, 0, channels)
    awg.setting(
        "amplitude_vpp", level + "[:AMPLitude]", number(model.amplitude_vpp[0], top_vpp), 0.5, channels
    )
    awg.setting("offset_v", level + ":OFFSet", number(*model.offset_v), 0.0, channels)
    resolutions = integer(model.bits - model.markers, model.bits)
    awg.setting("bits", "[:SOURce#]:DAC:RESolution", resolutions, model.bits, channels)
    awg.setting("skew_s", "[:SOURce#]:SKEW", number(-2e-9, 2e-9), 0.0, channels)
    awg.setting("marker_high_v", marker + ":HIGH", number(*model.marker_high_v), 1.0, markers)
    awg.setting("marker_low_v", marker + ":LOW", number(*model.marker_low_v), 0.0, markers)
    awg.setting("marker_delay_s", "[:SOURce#]:MARKer#:DELay", number(-3e-9, 3e-9), 0.0, markers)
    awg.setting("marker_waits", "OUTPut#:WVALue:MARKer#", choice("FIRSt", "LOW", "HIGH"), "LOW", markers)
    awg.setting("stopped", "OUTPut#:SVALue[:ANALog][:STATe]", choice("OFF", "ZERO"), "ZERO", channels)
    awg.setting("trigger_source", "TRIGger:SOURce", choice("EXTernal", "INTernal"), "EXT")
    awg.setting("interval_s", "TRIGger:INTerval", number(1e-6, 10), 1e-4)
    modes = choice("CONTinuous", "TRIGgered", "TCONtinuous", "GATed")
    awg.setting("run_mode", "[:SOURce#]:RMODe", modes, "CONT", channels)
    awg.setting(
        "trigger_input", "[:SOURce#]:TINPut", choice("ATRigger", "BTRigger", "ITRigger"), "ATR", channels
    )
    if model is AWG5208:
        awg.setting("coupled", "INSTrument:COUPle:SOURce", choice("NONE", "ALL", "PAIR"), "NONE")
        paths = [
            "DCHB",
            "ACDirect",
            *(path for path, option in _PATH_OPTIONS.items() if option in awg.options),
        ]
        awg.setting("path", "OUTPut#:PATH", choice(*paths), "DCHB", channels)
        awg.setting("dac_mode", "[:SOURce#]:DMODe", choice("NRZ", "MIX", "RZ"), "NRZ", channels)
    else:
        awg.setting("coupled", "INSTrument:COUPle:SOURce", boolean, 0)
    _add_inert_settings(awg, model, top_vpp)


def _add_inert_settings(awg: Instrument, model: AwgModel, top_vpp: float) -> None:
    """These are kept and answered, but don't reach the physics."""
    channels, markers = (model.channels,), (model.channels, model.markers)
    paths = (
        ("DCHB", "DCHV", "ACDirect", "ACAMplified") if model is AWG5208 else ("DIRect", "DCAMplified", "AC")
    )
    path = choice(*paths)
    shapes = choice("SINE", "SQUare", "TRIangle", "NOISe", "DC", "GAUSSian", "EXPRise", "EXPDecay", "NONE")
    for notation, parse, default, counts in [
        ("CLOCk:JITTer", boolean, 0, ()),
        ("OUTPut#:WVALue[:ANALog][:STATe]", choice("FIRSt", "ZERO"), "ZERO", channels),
        ("OUTPut#:SVALue:MARKer#", choice("OFF", "LOW"), "LOW", markers),
        ("FGEN:CHANnel#:AMPLitude", number(0, top_vpp), 0.5, channels),
        ("FGEN:CHANnel#:OFFSet", number(-0.25, 0.25), 0.0, channels),
        ("FGEN:CHANnel#:DCLevel", number(-0.25, 0.25), 0.0, channels),
        ("FGEN:CHANnel#:FREQuency", number(1, 12.5e9), 1.2e6, channels),
        ("FGEN:CHANnel#:PHASe", number(-180, 180), 0.0, channels),
        ("FGEN:CHANnel#:SYMMetry", number(0, 100), 100.0, channels),
        ("FGEN:CHANnel#:PATH", path, path(paths[0]), channels),
        ("FGEN:CHANnel#:TYPE", shapes, "SINE", channels),
    ]:
        awg.setting(notation, notation, parse, default, counts)
    awg.command("FGEN:CHANnel#:PERiod?", lambda channel: 1 / awg.get("FGEN:CHANnel#:FREQuency", channel))


def leftovers(model: AwgModel, rng: np.random.Generator) -> Iterator[str]:
    """What an earlier user may have sent. A unit refuses what it doesn't have."""
    yield 'WLIS:WAV:NEW "theirs",4800'
    for channel in range(1, model.channels + 1):
        yield f'SOUR{channel}:CASS:WAV "theirs";:OUTP{channel} 1'
        yield f"SOUR{channel}:VOLT {rng.uniform(0.25, 0.5):.3f};:SOUR{channel}:SKEW {rng.uniform(-2, 2):.2f}NS"
        yield f"SOUR{channel}:VOLT:OFFS {rng.uniform(-0.2, 0.2):.3f}"
        yield f"SOUR{channel}:DAC:RES {model.bits - model.markers}"
        yield f"OUTP{channel}:PATH ACD"
        yield f"SOUR{channel}:DMOD RZ"
        yield f"OUTP{channel}:WVAL FIRS;:OUTP{channel}:SVAL OFF"
        for marker in range(1, model.markers + 1):
            yield f"SOUR{channel}:MARK{marker}:VOLT:LOW 0.8;HIGH 1.2"
            yield f"SOUR{channel}:MARK{marker}:DEL 2.4NS;:OUTP{channel}:WVAL:MARK{marker} HIGH"
    yield from (
        "CLOC:SRAT 1E9",
        "CLOC:JITT 1",
        "TRIG:SLOP NEG",
        "TRIG:IMP 1000",
        "TRIG:MODE ASYN",
        "TRIG:LEV 2",
    )
    yield from (
        "TRIG:SOUR INT;INT 1E-3",
        "AWGC:RUN",
        "INST:COUP:SOUR " + ("PAIR" if model is AWG5208 else "ON"),
    )
    yield from ("OUTP:OFF 1", "AWGC:STOP;:INST:MODE FGEN")
