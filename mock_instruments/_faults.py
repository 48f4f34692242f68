"""Faults that the control port can switch on."""

from collections import defaultdict


class Faults:
    def __init__(self) -> None:
        self._triggers_until_miss: defaultdict[str, list[int]] = defaultdict(list)

    def miss_trigger(self, instrument: str, after: int = 0) -> None:
        """Make an instrument miss one trigger, `after` so many more have reached it."""
        self._triggers_until_miss[instrument].append(int(after))

    def misses_trigger(self, instrument: str) -> bool:
        """Count a trigger that reaches an instrument, and say whether it is missed."""
        pending = self._triggers_until_miss.get(instrument)
        if not pending:
            return False
        missed = 0 in pending
        pending[:] = [count - 1 for count in pending if count > 0]
        return missed
