"""Runs the search that some options ask for."""

from typing import Any

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._experiments.disentangling.probe import Probe
from tomolab.analysis._experiments.disentangling.search import Search, SearchOptions
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._states import State


def run_search(search: Search, source: Array | Probe) -> None:
    if search.options.method == "reinforce":
        from tomolab.analysis._experiments.disentangling.reinforce import reinforce

        reinforce(search, source)
    elif isinstance(source, Probe):
        from tomolab.analysis._experiments.disentangling.from_shots import search_from_shots

        search_from_shots(search, source)
    else:
        from tomolab.analysis._experiments.disentangling.exact import search_exactly

        search_exactly(search, source)


def disentangle(state: State | str | Array, **options: Any) -> Result:
    """On an exact simulator. The keywords are `method`, `repeats`, `loss`, `optimiser`, `all_at_once` and `seed`."""
    state = State.parse(state)
    search = Search(state.qubits, SearchOptions(**options))
    search.options.check(search.qubits, exact=True)
    if (array := state.array()).ndim == 1:
        run_search(search, array[:, None])
    else:
        values, vectors = np.linalg.eigh(array)
        run_search(search, vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12]))
    return search.result((state.name, array), None)
