"""A 95% interval for a learned matrix product's fidelity with a pure target.

It rests on the model, unlike the model-free one. Two checks widen it where the model may have missed something.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri, stdtrit

from tomolab.analysis._core import Array, Gain, Interval
from tomolab.analysis._data import Evidence
from tomolab.analysis._estimators import Estimate, Replicating
from tomolab.analysis._results.matrix_product_target import MatrixProductTarget
from tomolab.analysis._states import MAX_PURE_BOND, MatrixProduct, truncated

_QUANTILE = 0.975
_NOISE_MODEL_ERROR = 0.04
"""The model's noise is simpler than a circuit's, and misjudges the number of errors by about this share."""
_SMALLEST_FIDELITY = 1e-300
_MOST_RIVAL_ROWS = 4000
_RIVAL_LEAD = 1.1
"""A rival whose fidelity is so many times the interval's top shows that the model has missed much."""
_UNSEEN_HALF_WIDTH = 0.5
"""A coherence lies between -1 and 1. With a half-width above this it is as good as unmeasured."""


def fidelity_interval(
    name: str, estimate: Estimate, estimator: Replicating, evidence: Evidence, target: MatrixProductTarget
) -> tuple[Interval, list[str]]:
    """The interval, and warnings about it."""
    state, held_out_logs = estimate.chain, estimate.held_out_logs
    assert state is not None and held_out_logs is not None
    fidelity = max(state.fidelity(target.matrices), _SMALLEST_FIDELITY)
    if evidence.shots < estimate.figures["parameters"]:
        return uninformative_interval(fidelity), [
            f"The fidelity of {name} is a guess: it has more parameters than there are shots."
        ]
    value, low, high = _from_replicas(fidelity, state, estimator.replicas(), target)
    warnings = []
    if target.pointer.hides_a_coherence:
        least, most, is_seen = _from_the_coherence(fidelity, state, evidence, target)
        low, high = min(low, least), max(high, most)
        if not is_seen:
            warnings.append(
                f"The fidelity of {name} is no evidence: these bases don't see a coherence across so many qubits, "
                "and the model guesses it. `run --certify` measures it."
            )
    rival = _rival_fidelity(held_out_logs, evidence.with_tally(evidence.split[1]), target)
    if rival is not None and rival > _RIVAL_LEAD * high:
        high = 1.0
        warnings.append(
            f"{name} has not learned the whole state: the target with some noise predicts the held-out shots better. "
            "Its fidelity is too low. The state needs more shots, or is too entangled for this model."
        )
    elif rival is not None:
        high = max(high, rival + high - value)
    return Interval(value=value, low=min(low, 1.0), high=min(high, 1.0), kind="model"), warnings


def uninformative_interval(fidelity: float) -> Interval:
    """The interval of a model that can't be trusted."""
    return Interval(value=fidelity, low=0.0, high=1.0, kind="model")


def _from_replicas(
    fidelity: float, state: MatrixProduct, replicas: list[MatrixProduct], target: MatrixProductTarget
) -> tuple[float, float, float]:
    """The fidelity without its bias, and the two ends of its interval.

    A fit's scatter turns the state away from the truth, which lowers its fidelity by a factor.
    A replica is as far from the fit as the fit is from the truth, so the replicas' fall measures that bias. It
    is taken off. Replicas are trained briefly and may fall short, so it also counts as a further error.
    """
    logs = np.log([max(replica.fidelity(target.matrices), _SMALLEST_FIDELITY) for replica in replicas])
    fall = np.log(fidelity) - logs.mean()
    scatter = stdtrit(len(logs) - 1, _QUANTILE) * logs.std(ddof=1) * np.sqrt(1 + 1 / len(logs))
    errors_a_shot = -np.log(state.overlap(state)) / 2
    systematic = ndtri(_QUANTILE) * np.hypot(fall, _NOISE_MODEL_ERROR * errors_a_shot)
    centre, half_width = np.log(fidelity) + fall, np.hypot(scatter, systematic)
    value, low, high = np.exp(np.minimum([centre, centre - half_width, centre + half_width], 0))
    return float(value), float(min(low, fidelity)), float(max(high, fidelity))


def _from_the_coherence(
    fidelity: float, state: MatrixProduct, evidence: Evidence, target: MatrixProductTarget
) -> tuple[float, float, bool]:
    """The fidelities that the shots allow, whatever the model made of a GHZ-like coherence; and whether they see it.

    Each shot's `sign` says how much it favours the target over its opposite. Its mean is the coherence times its
    mean square.
    """
    tally, effects = evidence.tally, evidence.effects()
    chains = target.chain, MatrixProduct.pure(truncated(target.opposite, MAX_PURE_BOND))
    # A trace of noise gives a probability to the shots that neither state allows.
    for_it, against = (
        _depolarized(chain, 1e-6).log_probabilities(effects, tally.elements) for chain in chains
    )
    signs = np.tanh((for_it - against) / 2)
    information = max(float(tally.counts @ signs**2), 1e-12)
    coherence, half_width = tally.counts @ signs / information, ndtri(_QUANTILE) / np.sqrt(information)
    both = fidelity + state.fidelity(target.opposite)
    shifts = np.array([coherence - half_width, coherence + half_width]) * target.pointer.mixedness
    least, most = np.clip((both + shifts) / 2, 0, both)
    is_seen = bool(half_width < _UNSEEN_HALF_WIDTH)
    return (float(least), float(most), True) if is_seen else (0.0, both, False)


def _rival_fidelity(model_logs: Array, held_out: Evidence, target: MatrixProductTarget) -> float | None:
    """That of the target with equal noise on each qubit, if this predicts the held-out shots clearly better."""
    rows = slice(None, None, 1 + len(model_logs) // _MOST_RIVAL_ROWS)
    elements, counts, effects = held_out.tally.elements[rows], held_out.tally.counts[rows], held_out.effects()

    def logs(log_loss: float) -> Array:
        return _depolarized(target.chain, np.exp(log_loss)).log_probabilities(effects, elements)

    best = minimize_scalar(
        lambda x: -float(counts @ logs(x)), bounds=(np.log(1e-4), 0), options={"xatol": 0.05}
    )
    if not Gain.of(logs(best.x) - model_logs[rows], counts).exceeds(2):
        return None
    return _depolarized(target.chain, np.exp(best.x)).fidelity(target.matrices)


def _depolarized(chain: MatrixProduct, loss: float) -> MatrixProduct:
    return chain.after([np.diag([1, 1 - loss, 1 - loss, 1 - loss])] * chain.qubits)
