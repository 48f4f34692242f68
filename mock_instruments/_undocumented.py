"""What the mocks do where the manuals are silent, and how one unit differs from another of its model."""

from typing import Literal

from pydantic import Field

from tomolab.mock_instruments._model import Model


class Undocumented(Model):
    """The section `simulation.undocumented`. The drivers work with every choice."""

    state_after_end: Literal["running", "waiting", "stopped"] = "running"
    """What an AWG reports once its sequence has reached END."""
    offset_when_stopped: bool = True
    """Whether a stopped AWG's channels keep their offset."""
    edits_while_playing: bool = True
    """Whether a running AWG takes changes to its lists of waveforms and sequences."""
    granularity: int = Field(1, ge=1, le=64)
    """An AWG's waveforms must be a multiple of this long."""
    curve_blocks: Literal["each", "one"] = "each"
    """Whether the LPD64 sends a block for each frame, or one for all."""
    gs200_terminator: Literal["LF", "CRLF"] = "LF"


class Unit(Model):
    """An entry of `simulation.units`. What it leaves out is as on the model's usual unit."""

    options: str | None = None
    """As *OPT? gives them."""
    firmware: str | None = None
