"""QCoDeS instruments for a tomography station. They have met simulated instruments only."""

from tomolab.drivers._ats9360 import ATS9360
from tomolab.drivers._avance import Avance, Fid
from tomolab.drivers._awg import AWG5208, AWG70002A
from tomolab.drivers._errors import InstrumentError, MissedTrigger
from tomolab.drivers._gs200 import GS200
from tomolab.drivers._homodyne import HomodyneDetector, Scan
from tomolab.drivers._jpa_readout import JPAReadout, Readings
from tomolab.drivers._light_source import LightSource
from tomolab.drivers._lpd64 import LPD64
from tomolab.drivers._pulse_program import GradientPulse, NmrExperiment, ShapedPulse
from tomolab.drivers._register import Register
from tomolab.drivers._roles import (
    BiasSource,
    Digitizer,
    DigitizerLimits,
    DigitizerUse,
    Frames,
    PlayerLimits,
    PlayerUse,
    Source,
    SourceLimits,
    SourceUse,
    WaveformPlayer,
)
from tomolab.drivers._sgs100a import SGS100A

__all__ = [
    "ATS9360",
    "AWG5208",
    "AWG70002A",
    "GS200",
    "LPD64",
    "SGS100A",
    "Avance",
    "BiasSource",
    "Digitizer",
    "DigitizerLimits",
    "DigitizerUse",
    "Fid",
    "Frames",
    "GradientPulse",
    "HomodyneDetector",
    "InstrumentError",
    "JPAReadout",
    "LightSource",
    "MissedTrigger",
    "NmrExperiment",
    "PlayerLimits",
    "PlayerUse",
    "Readings",
    "Register",
    "Scan",
    "ShapedPulse",
    "Source",
    "SourceLimits",
    "SourceUse",
    "WaveformPlayer",
]
