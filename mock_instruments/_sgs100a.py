"""Mock Rohde & Schwarz SGS100A, with the 12.75 GHz, IQ and attenuator options."""

from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._values import boolean, choice, number


class SGS100A(Instrument):
    def __init__(self, serial: str) -> None:
        super().__init__(f"Rohde&Schwarz,SGS100A,{serial},3.1.19.7-3.20.140.60.1", "SGS-B112V,SGS-B26")
        self.add_error_queries()
        self.setting("frequency_hz", "[:SOURce]:FREQuency[:CW]", number(1e6, 12.75e9), 1e9)
        self.setting("power_dbm", "[:SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]", number(-120, 25), -30.0)
        self.setting("phase_deg", "[:SOURce]:PHASe", number(-360, 360), 0.0)
        self.setting("output", "OUTPut[:STATe]", boolean, 0)
        self.setting("iq", "[:SOURce]:IQ:STATe", boolean, 0)
        source = choice("INTernal", "EXTernal")
        reference = choice("10MHZ", "100MHZ", "1000MHZ")
        polarity = choice("NORMal", "INVerted")
        # These are kept and answered, but don't reach the physics.
        for notation, parse, default in [
            ("[:SOURce]:ROSCillator:SOURce", source, "INT"),
            ("[:SOURce]:ROSCillator:EXTernal:FREQuency", reference, "10MHZ"),
            ("[:SOURce]:ROSCillator:OUTPut:FREQuency", reference, "10MHZ"),
            ("[:SOURce]:LOSCillator:SOURce", source, "INT"),
            ("[:SOURce]:OPMode", choice("NORMal", "BBBYpass"), "NORM"),
            ("[:SOURce]:IQ:IMPairment:STATe", boolean, 0),
            ("[:SOURce]:IQ:IMPairment:LEAKage:I", number(-10, 10), 0.0),
            ("[:SOURce]:IQ:IMPairment:LEAKage:Q", number(-10, 10), 0.0),
            ("[:SOURce]:IQ:IMPairment:IQRatio", number(-1, 1), 0.0),
            ("[:SOURce]:IQ:IMPairment:QUADrature", number(-8, 8), 0.0),
            ("[:SOURce]:PULM:STATe", boolean, 0),
            ("[:SOURce]:PULM:SOURce", source, "INT"),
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
            ("CONNector:REFLo:OUTPut", choice("REF", "LO", "OFF"), "REF"),
            (
                "CONNector:TRIGger:OMODe",
                choice("SVALid", "SNVALid", "PVOut", "PETrigger", "PEMSource"),
                "SVAL",
            ),
        ]:
            self.setting(notation, notation, parse, default)

    @property
    def power_mw(self) -> float:
        """What leaves the RF output at full modulation."""
        return float(10 ** (self.get("power_dbm") / 10)) if self.get("output") else 0.0
