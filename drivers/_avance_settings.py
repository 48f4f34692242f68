"""The settings that a new Bruker data set inherits from its parameter set, and that the driver needs one way."""

from typing import NamedTuple


class Choice(NamedTuple):
    """One value of an enumerated parameter. It is set by name, and read back as a name or as its number."""

    names: tuple[str, ...]
    """How versions of TopSpin spell it."""
    number: int

    def is_read_as(self, answer: str) -> bool:
        return answer.strip().lower() in (str(self.number), *(name.lower() for name in self.names))


DIGITIZER = {
    "DIGMOD": Choice(("digital",), 1),
    "DSPFIRM": Choice(("sharp(standard)", "sharp"), 0),
    "AQ_mod": Choice(("DQD",), 3),
}
"""Complex points through the flat digital filter, after the dead time DE.

The order matters: leaving the mode baseopt also changes the filter, and DQD needs a digital mode.
"""
COMPLEX_MODES = (1, 3)
"""AQ_mod in acqus: qsim, to which a console may fall back, and DQD."""
