"""The experiments that this package ships. pyproject.toml registers each under its name and its kinds of record."""

from tomolab.analysis._core import Expectations, ProjectorCounts, Quadratures, Shots, Traces
from tomolab.analysis._experiments import (
    Experiment,
    LightAnalyser,
    NmrAnalyser,
    PhotonAnalyser,
    QubitAnalyser,
)
from tomolab.analysis._report.light import light_figures, light_headline, light_tables
from tomolab.analysis._report.nmr import nmr_figures, nmr_headline, nmr_tables
from tomolab.analysis._report.qubit_figures import qubit_figures
from tomolab.analysis._report.qubit_tables import (
    family_headline,
    photon_headline,
    qubit_headline,
    qubit_tables,
)
from tomolab.analysis._report.search import (
    adaptive_figures,
    adaptive_tables,
    search_figures,
    search_headline,
    search_tables,
)
from tomolab.analysis._results import (
    AdaptiveResult,
    DisentangleResult,
    FamilyResult,
    LightResult,
    NmrResult,
    PhotonResult,
    QubitResult,
)

QUBITS = Experiment(
    QubitResult, qubit_headline, qubit_tables, qubit_figures, QubitAnalyser, (Shots, Expectations)
)
PHOTONS = Experiment(
    PhotonResult, photon_headline, qubit_tables, qubit_figures, PhotonAnalyser, (ProjectorCounts,)
)
NMR = Experiment(NmrResult, nmr_headline, nmr_tables, nmr_figures, NmrAnalyser, (Traces,))
LIGHT = Experiment(LightResult, light_headline, light_tables, light_figures, LightAnalyser, (Quadratures,))
FAMILY = Experiment(FamilyResult, family_headline, qubit_tables, qubit_figures)
DISENTANGLE = Experiment(DisentangleResult, search_headline, search_tables, search_figures)
ADAPTIVE = Experiment(AdaptiveResult, qubit_headline, adaptive_tables, adaptive_figures)
