"""Speaks to several instruments at once, since each takes its time over a command, an upload or a ramp."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Result = TypeVar("_Result")


def together(work: Callable[[str], _Result], instruments: Collection[str]) -> dict[str, _Result]:
    """Each instrument has a thread of its own. All are done before the first failure is raised."""
    if len(instruments) < 2:
        return {name: work(name) for name in instruments}
    with ThreadPoolExecutor(len(instruments), "instrument") as threads:
        futures = {name: threads.submit(work, name) for name in instruments}
    return {name: future.result() for name, future in futures.items()}
