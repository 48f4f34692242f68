"""An estimator for photon counts: the Poisson distribution that fits them best."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import poisson

from tomolab.analysis import Estimate, OneStepEstimator


class PoissonEstimator(OneStepEstimator):
    """A coherent state whose phase is unknown. There is nothing to train, so `fit` is all that it needs."""

    def fit(self, evidence: NDArray[np.int64]) -> Estimate:
        mean = float(evidence.mean())
        populations = poisson.pmf(np.arange(evidence.max() + 1), mean)
        rho = np.diag(populations / populations.sum()).astype(complex)
        return Estimate(shots=len(evidence), rho=rho, figures={"mean_photons": mean})
