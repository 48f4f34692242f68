"""What the benchmarks share."""

import os
import sys
from typing import TypeVar

COMMAND = [sys.executable, "-P", "-m", "tomolab.lab"]
_Size = TypeVar("_Size")


def sized(usual: _Size, smallest: _Size) -> _Size:
    """CI sets the variable, to see that a benchmark still runs."""
    return smallest if os.environ.get("TOMOLAB_SMALLEST_BENCHMARK") else usual
