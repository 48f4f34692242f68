"""What the drivers raise."""


class InstrumentError(RuntimeError):
    """An instrument can't be reached, refused a command or missed a deadline."""

    def __str__(self) -> str:
        return str(self.args[0])  # QCoDeS appends the calls it passed through


class MissedTrigger(InstrumentError):
    """A burst's records don't line up with its shots. Taking it again may well succeed."""
