"""Turns a histogram of quadratures back into samples, each at the centre of its bin."""

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files import reals
from tomolab.analysis._readers.amounts import amounts_of
from tomolab.analysis._readers.roles import Roles
from tomolab.analysis._readers.source import Notes, Source

HISTOGRAM_ROLES = ("count", "probability", "rate")
_MOST_SAMPLES = 2_000_000
_MOST_ADDED_PHOTONS = 0.01


def samples_of_histogram(
    roles: Roles, role: str, phases: Array, bins: Array, scale: float, source: Source, notes: Notes
) -> tuple[Array, Array]:
    """`scale` takes the file's quadratures to ours."""
    notes.call_it("a histogram of quadratures")
    width = float(np.median(np.diff(np.unique(bins)))) if np.ptp(bins) else 0.0
    if "quadrature" in roles:
        notes.facts.append(f"{roles.title('quadrature')} taken as the centre of each bin")
    else:
        bins = (bins + reals(roles["right"])) / 2 if "right" in roles else bins + width / 2
    added_photons = (width * scale) ** 2 / 12  # Sheppard's correction of the variance
    if added_photons > _MOST_ADDED_PHOTONS:
        notes.warnings.append(
            f"bins {width:.3g} wide add noise of about {added_photons:.2g} photons. Give narrower bins, or the samples."
        )
    counts = amounts_of(roles, role, notes)
    roles[role].require(counts >= 0, "is negative.")
    if counts.dtype.kind == "f":
        if source.options.shots is None:
            raise InputError(
                f"{source.name} is a histogram of densities and not of counts. Give the samples of each phase with --shots N."
            )
        notes.has_used_shots = True
        which = np.unique(phases, return_inverse=True)[1]
        counts = np.rint(
            counts / np.bincount(which, counts).clip(1e-300)[which] * source.options.shots
        ).astype(np.int64)
    if (total := int(counts.sum())) > _MOST_SAMPLES:
        counts = np.random.default_rng(0).binomial(counts, _MOST_SAMPLES / total)
        notes.warnings.append(f"a random {counts.sum():,} of its {total:,} samples were used.")
    return np.repeat(phases, counts), np.repeat(bins, counts)
