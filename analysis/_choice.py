"""Which estimator did best, by the held-out shots."""

from typing import Any

from tomolab.analysis._born import log_likelihood
from tomolab.analysis._estimators.protocol import Estimate, Estimator
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._held_out import Grouped
from tomolab.analysis._options import FitOptions


def choose(
    estimators: dict[str, Estimator],
    estimates: dict[str, Estimate],
    evidence: AnyEvidence,
    options: FitOptions,
    fields: dict[str, dict[str, Any]],
) -> str:
    """States are compared on ungrouped shots, and their scores go into `fields`.

    Models that are too wide for that are compared on the POVM's outcomes, where the first stays unless it is clearly beaten.
    """
    best, *others = estimators
    if not others or not isinstance(evidence, Evidence):
        return best
    held_out, scores = evidence.with_tally(evidence.split[1]), {}
    for name, estimator in estimators.items():
        if (rho := estimator.trial_state(evidence)) is not None:
            scores[name] = fields[name]["state_held_out_nll"] = (
                -log_likelihood(rho, held_out) / held_out.shots
            )
    if scores:
        return min(scores, key=scores.__getitem__)
    for name in others:
        own, standing = estimates[name].held_out_scores, estimates[best].held_out_scores
        if own is not None and standing is not None:
            gain, error = Grouped(evidence, options.povm).gain(own, standing)
            best = name if gain > 2 * error else best
    return best
