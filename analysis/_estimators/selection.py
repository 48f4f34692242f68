"""Model selection: the `best` estimate is the state, or the mixture of states, that predicts held-out shots best."""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array, Gain, PovmName
from tomolab.analysis._data import Evidence, born_log_probabilities
from tomolab.analysis._estimators.held_out import Grouped
from tomolab.analysis._estimators.protocol import Estimate, Estimator

MIXTURE = "mixture"
_MOST_MIXED_QUBITS = 8
_SLIGHTLY = (
    1.0  # in standard errors: enough for `mle` to rule a model out, or for a model to beat noisy `mle`
)
_LEAST_SHARE = 0.08  # a state with less is dropped from the mixture
_SHARE_OF_A_NOISY_WINNER = 0.1  # see `_wins_by_noise_alone`
_STACKING_STEPS = 1000
_PRIOR_SHOTS = 0.5
"""Each state is credited with these, so that a few dozen held-out shots can't rule it out."""
_MUST_WIN_CLEARLY = ("rnn",)
"""A network that misses a coherence loses a quarter of its fidelity, and hardly any of its likelihood."""


class Choice(NamedTuple):
    best: str
    held_out_nll: dict[str, float]
    """Of each state, on ungrouped shots."""
    mixture: Estimate | None = None


def choose_best(
    estimators: dict[str, Estimator], estimates: dict[str, Estimate], evidence: Evidence, povm: PovmName
) -> Choice:
    """States are compared on ungrouped shots. A network that is too wide for a state must clearly beat the best."""
    counts = evidence.split[1].counts
    logs = _held_out_logs(estimators, estimates, evidence) if len(estimators) > 1 and len(counts) else {}
    if not logs:
        return Choice(next(iter(estimators)), {})
    losses = {name: -float(np.average(each, weights=counts)) for name, each in logs.items()}
    rivals = {name: each for name, each in logs.items() if _may_compete(name, logs, counts)}
    best = min(rivals, key=losses.__getitem__)
    shares = _stacked(rivals, counts) if evidence.qubits <= _MOST_MIXED_QUBITS else {}
    model = min(rivals.keys() - {"mle"}, key=losses.__getitem__, default=None)
    if model and "mle" in logs and _wins_by_noise_alone(logs[model], logs["mle"], evidence):
        shares = {"mle": 1 - _SHARE_OF_A_NOISY_WINNER, model: _SHARE_OF_A_NOISY_WINNER}
    if len(shares) > 1:
        rho = np.tensordot(list(shares.values()), np.array([estimates[name].rho for name in shares]), 1)
        losses[MIXTURE] = -float(np.average(_mixed(logs, shares), weights=counts))
        return Choice(MIXTURE, losses, Estimate(evidence.shots, rho, {"shares": shares}))
    for name in estimates.keys() - logs.keys():
        own, standing = estimates[name].held_out_scores, estimates[best].held_out_scores
        if own is not None and standing is not None and Grouped(evidence, povm).gain(own, standing).exceeds():
            best = name
    return Choice(best, losses)


def _held_out_logs(
    estimators: dict[str, Estimator], estimates: dict[str, Estimate], evidence: Evidence
) -> dict[str, Array]:
    """For each estimator that gives a state: what its fit to the training shots makes of each held-out row."""
    held_out = evidence.with_tally(evidence.split[1])
    found = {}
    for name, estimator in estimators.items():
        if (logs := estimates[name].held_out_logs) is not None:
            found[name] = logs
        elif (rho := estimator.trial_state(evidence)) is not None:
            found[name] = born_log_probabilities(rho, held_out)
    return found


def _may_compete(name: str, logs: dict[str, Array], counts: Array) -> bool:
    if "mle" in logs and Gain.of(logs["mle"] - logs[name], counts).exceeds(_SLIGHTLY):
        return False
    others = [each for other, each in logs.items() if other != name]
    wins_clearly = all(Gain.of(logs[name] - each, counts).exceeds() for each in others)
    return wins_clearly or name not in _MUST_WIN_CLEARLY


def _wins_by_noise_alone(winner: Array, mle: Array, evidence: Evidence) -> bool:
    """Whether `mle` with white noise added predicts about as well as the winner.

    A state of high rank makes `mle` overfit, and then any state near the fully mixed one predicts better. Such a
    state has a far lower fidelity with the truth, so it must not take the place of `mle`.
    """
    held_out = evidence.with_tally(evidence.split[1])
    size = 2**evidence.qubits
    logs = {"mle": mle, "noise": born_log_probabilities(np.eye(size, dtype=complex) / size, held_out)}
    shares = _stacked(logs, held_out.tally.counts)
    gain = Gain.of(winner - _mixed(logs, shares), held_out.tally.counts)
    return "noise" in shares and not gain.exceeds(_SLIGHTLY)


def _mixed(logs: dict[str, Array], shares: dict[str, float]) -> Array:
    return np.asarray(np.log(sum(share * np.exp(logs[name]) for name, share in shares.items())))


def _stacked(logs: dict[str, Array], counts: Array) -> dict[str, float]:
    """The shares with which a mixture predicts the shots best, by expectation-maximisation. Small ones are dropped.

    Where the shots can't tell two states apart this hedges between them, which a choice of one can't.
    """
    probabilities = np.exp(list(logs.values()))
    shares = np.full(len(logs), 1 / len(logs))
    for _ in range(_STACKING_STEPS):
        claimed = shares * (probabilities @ (counts / (shares @ probabilities))) + _PRIOR_SHOTS
        shares = claimed / claimed.sum()
    kept = {name: float(share) for name, share in zip(logs, shares, strict=True) if share >= _LEAST_SHARE}
    return {name: share / sum(kept.values()) for name, share in kept.items()}
