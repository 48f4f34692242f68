"""Finds an estimator by its name, and knows which data the shipped ones suit."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from tomolab.analysis._core import MAX_DENSE_QUBITS, MAX_FACTOR_QUBITS, FitOptions, InputError, require_dense
from tomolab.analysis._estimators.protocol import Estimator

MOST_QUBITS = {"linear": MAX_DENSE_QUBITS, "mle": 8, "lowrank": MAX_FACTOR_QUBITS}
_FOR_QUBITS = (
    "linear",
    "mle",
    "mpo",
    "lowrank",
    "rnn",
    "transformer",
    "rnn-paper",
    "transformer-paper",
    "local",
)
_FOR_LIGHT = ("maxlik", "rbm")


@cache
def _registered() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="tomolab.estimators")}


def check_model_names(names: tuple[str, ...]) -> None:
    if unknown := [name for name in names if name not in _registered()]:
        raise InputError(f"Unknown model {unknown[0]!r}; there are {', '.join(sorted(_registered()))}.")


def check_models_suit(names: tuple[str, ...], qubits: int | None) -> None:
    """Refuse an estimator that can't work before anything is measured for it. Light has no `qubits`."""
    for name in names:
        if name in (_FOR_QUBITS if qubits is None else _FOR_LIGHT):
            what, others = ("quadratures", _FOR_LIGHT) if qubits is None else ("qubits", _FOR_QUBITS)
            raise InputError(f"{name} doesn't take {what}. Choose among {', '.join(others)}.")
        if qubits is not None and name in MOST_QUBITS:
            require_dense(qubits, f"The density matrix of {name}", MOST_QUBITS[name])


def make_estimator(name: str, options: FitOptions) -> Estimator:
    check_model_names((name,))
    estimator: Estimator = _registered()[name].load()(options)
    return estimator


def preload_estimators() -> None:
    """Import all estimators now, so that the first batch doesn't wait for torch."""
    for point in _registered().values():
        point.load()
