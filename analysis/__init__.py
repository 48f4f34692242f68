"""Mathematics: records in, estimates out."""

from tomolab.analysis._analysis import Analysis, fit, fit_family
from tomolab.analysis._base import InputError
from tomolab.analysis._discriminator import Discriminator
from tomolab.analysis._disentangle.methods import disentangle
from tomolab.analysis._estimators.protocol import Estimate, Estimator
from tomolab.analysis._evidence import Evidence
from tomolab.analysis._mean_values import MeanValues
from tomolab.analysis._metrics import classical_fidelity, f1, fidelity, purity
from tomolab.analysis._nmr.spectrum import spectrum
from tomolab.analysis._optics.fock import wigner
from tomolab.analysis._optics.samples import Samples
from tomolab.analysis._optics.simulation import simulate_quadratures
from tomolab.analysis._options import FitOptions
from tomolab.analysis._povm import Povm
from tomolab.analysis._readers import read, read_readout
from tomolab.analysis._readout import Readout
from tomolab.analysis._records import Expectations, Quadratures, Record, Shots, Traces
from tomolab.analysis._result import Result
from tomolab.analysis._saved_model import SavedModel
from tomolab.analysis._saving import save_result
from tomolab.analysis._simulate import simulate
from tomolab.analysis._states import State

__all__ = [
    "Analysis",
    "Discriminator",
    "Estimate",
    "Estimator",
    "Evidence",
    "Expectations",
    "FitOptions",
    "InputError",
    "MeanValues",
    "Povm",
    "Quadratures",
    "Readout",
    "Record",
    "Result",
    "Samples",
    "SavedModel",
    "Shots",
    "State",
    "Traces",
    "classical_fidelity",
    "disentangle",
    "f1",
    "fidelity",
    "fit",
    "fit_family",
    "purity",
    "read",
    "read_readout",
    "save_result",
    "simulate",
    "simulate_quadratures",
    "spectrum",
    "wigner",
]
