"""Finds an estimator by its name, and knows what the shipped ones take and save.

To add an estimator, write a class with the methods of `Estimator` in protocol.py, and list it in pyproject.toml under
[project.entry-points."tomolab.estimators"]. A lab does that in its own package. After the package is installed
again, `--model NAME` runs it. One that ships with tomolab also gets a row in `SHIPPED` and, if it is to run unasked
on qubits, a place in defaults.py.
"""

import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Literal, NamedTuple

from tomolab.analysis._core import MAX_DENSE_QUBITS, MAX_FACTOR_QUBITS, FitOptions, InputError, require_dense
from tomolab.analysis._estimators.protocol import Estimator

SavedForm = Literal["density matrix", "matrix product", "low rank", "network"]
"""What the weights in an estimator's saved folder describe."""


class Shipped(NamedTuple):
    takes: Literal["qubits", "quadratures"]
    saves: SavedForm = "density matrix"
    most_qubits: int = sys.maxsize


SHIPPED = {
    "linear": Shipped("qubits", most_qubits=MAX_DENSE_QUBITS),
    "mle": Shipped("qubits", most_qubits=8),
    "mpo": Shipped("qubits", "matrix product"),
    "lowrank": Shipped("qubits", "low rank", MAX_FACTOR_QUBITS),
    "rnn": Shipped("qubits", "network"),
    "transformer": Shipped("qubits", "network"),
    "rnn-paper": Shipped("qubits", "network"),
    "transformer-paper": Shipped("qubits", "network"),
    "local": Shipped("qubits"),
    "maxlik": Shipped("quadratures"),
    "rbm": Shipped("quadratures"),
}


@cache
def _registered() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="tomolab.estimators")}


def check_model_names(names: tuple[str, ...]) -> None:
    if unknown := [name for name in names if name not in _registered()]:
        raise InputError(f"Unknown model {unknown[0]!r}; there are {', '.join(sorted(_registered()))}.")


def check_models_suit(names: tuple[str, ...], qubits: int | None) -> None:
    """Refuse an estimator that can't work before anything is measured for it. Light has no `qubits`."""
    data = "quadratures" if qubits is None else "qubits"
    suited = [name for name, shipped in SHIPPED.items() if shipped.takes == data]
    for name in [name for name in names if name in SHIPPED]:
        if name not in suited:
            raise InputError(f"{name} doesn't take {data}. Choose among {', '.join(suited)}.")
        if qubits is not None:
            require_dense(qubits, f"The density matrix of {name}", SHIPPED[name].most_qubits)


def saved_form(name: str) -> SavedForm:
    """A mixture and a lab's own estimator are opened from their density matrix."""
    return SHIPPED[name].saves if name in SHIPPED else "density matrix"


def make_estimator(name: str, options: FitOptions) -> Estimator:
    check_model_names((name,))
    estimator: Estimator = _registered()[name].load()(options)
    return estimator


def preload_estimators() -> None:
    """Import all estimators now, so that the first batch doesn't wait for torch."""
    for point in _registered().values():
        point.load()
