"""A result's arrays under flat names, which is how the store keeps them and the bus carries them.

A name is the estimator's, a slash, and the array's own. Arrays of the whole result have no estimator's name. For example:

    mle/rho, local/vector    an estimator's state
    mpo/tensors              one of its weights
    rbm//uncorrected         a further state that it reports, which a second slash sets apart from the weights
    /target                  the target
    /quadratures             a measured curve
"""

from tomolab.analysis import Estimate, Result
from tomolab.analysis._core import Array
from tomolab.lab._core import nest, unnest
from tomolab.lab._store.entries import Summary

_RHO = "rho"
_VECTOR = "vector"
_FURTHER_STATE = "/"
_WHOLE_RESULT = ""
_TARGET = "target"
_LARGE_TARGET_BYTES = 2**23
"""A larger target goes in single precision, so that it fits into a message of 64 MB beside three estimates."""


def arrays_of(result: Result, with_states: bool = True) -> dict[str, Array]:
    groups = {name: dict(estimate.weights) for name, estimate in result.estimates.items()}
    groups[_WHOLE_RESULT] = dict(result.curves)
    if not with_states:
        return nest(groups)
    for name, estimate in result.estimates.items():
        states = {_RHO: estimate.rho, _VECTOR: estimate.vector}
        groups[name] |= {key: state for key, state in states.items() if state is not None}
        groups[name] |= {_FURTHER_STATE + key: state for key, state in estimate.others.items()}
    if (target := result.target) is not None:
        groups[_WHOLE_RESULT][_TARGET] = (
            target.astype("complex64") if target.nbytes > _LARGE_TARGET_BYTES else target
        )
    return nest(groups)


def weights_in(arrays: dict[str, Array]) -> dict[str, Array]:
    """The weights among one estimator's arrays."""
    return {
        name: array
        for name, array in arrays.items()
        if name not in (_RHO, _VECTOR) and not name.startswith(_FURTHER_STATE)
    }


def result_from(summary: Summary, arrays: dict[str, Array]) -> Result:
    groups, estimates = unnest(arrays), {}
    for name, fields in summary["estimates"].items():
        own = groups.get(name, {})
        others = {key.removeprefix(_FURTHER_STATE): own[key] for key in own if key.startswith(_FURTHER_STATE)}
        estimates[name] = Estimate(
            fields["shots"], own.get(_RHO), fields, weights_in(own), vector=own.get(_VECTOR), others=others
        )
    curves = groups.get(_WHOLE_RESULT, {})
    return Result(summary, estimates, curves.pop(_TARGET, None), curves)
