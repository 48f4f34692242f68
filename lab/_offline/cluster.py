"""Spreads independent tasks over processes with Dask: this machine's, or a cluster's."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from tomolab.analysis import InputError
from tomolab.analysis._core import Mapper
from tomolab.lab._core import ServiceError


@contextlib.contextmanager
def dask_map(scheduler: str | None) -> Iterator[Mapper]:
    """A `map`. The scheduler's workers must have tomolab installed."""
    try:
        import dask.config
        import distributed
    except ImportError:
        raise InputError('This runs on Dask. Install it with: pip install "dask[distributed]"') from None
    cluster: Any = distributed
    with contextlib.ExitStack() as stack:
        # Dask would have each freed tensor given back to the system, which halves the speed of training.
        stack.enter_context(
            dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
        )
        address = scheduler or stack.enter_context(
            cluster.LocalCluster(
                n_workers=os.cpu_count(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(cluster.Client(address, timeout=20))
            client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise ServiceError(
                f"The Dask scheduler at {scheduler} can't be reached or has no worker: {error}"
            ) from None

        def mapper(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
            shared = client.scatter([function], broadcast=True, hash=False)[0]  # with the data that it holds
            return list(client.gather([client.submit(_call, shared, item, pure=False) for item in items]))

        yield mapper


def _call(function: Callable[[Any], Any], item: Any) -> Any:
    return function(item)
