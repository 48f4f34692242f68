"""The experiments that this package ships. pyproject.toml registers each under its name and its kinds of record."""

from typing import Any

from tomolab.analysis._core import Expectations, ProcessShots, ProjectorCounts, Quadratures, Shots, Traces
from tomolab.analysis._experiments import (
    Experiment,
    LightAnalyser,
    NmrAnalyser,
    PhotonAnalyser,
    ProcessAnalyser,
    QubitAnalyser,
)
from tomolab.analysis._report.light import light_figures, light_headline, light_tables
from tomolab.analysis._report.methods import light_methods, process_methods, qubit_methods
from tomolab.analysis._report.nmr import nmr_figures, nmr_headline, nmr_tables
from tomolab.analysis._report.print.light import light_plots
from tomolab.analysis._report.print.process import process_plots
from tomolab.analysis._report.print.qubits import qubit_plots
from tomolab.analysis._report.process import process_figures, process_headline, process_tables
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
from tomolab.analysis._report.tiles import light_tiles, process_tiles, qubit_tiles
from tomolab.analysis._results import (
    AdaptiveResult,
    DisentangleResult,
    FamilyResult,
    LightResult,
    NmrResult,
    PhotonResult,
    ProcessResult,
    QubitResult,
)
from tomolab.analysis._states import State


def _gate(source: object) -> State:
    from tomolab.analysis._states import parse_gate  # It needs Qiskit.

    return parse_gate(source)


_OF_QUBITS: dict[str, Any] = {"plots": qubit_plots, "tiles": qubit_tiles, "methods": qubit_methods}
QUBITS = Experiment(
    QubitResult,
    qubit_headline,
    qubit_tables,
    qubit_figures,
    QubitAnalyser,
    (Shots, Expectations),
    **_OF_QUBITS,
)
PHOTONS = Experiment(
    PhotonResult,
    photon_headline,
    qubit_tables,
    qubit_figures,
    PhotonAnalyser,
    (ProjectorCounts,),
    **_OF_QUBITS,
)
NMR = Experiment(NmrResult, nmr_headline, nmr_tables, nmr_figures, NmrAnalyser, (Traces,), **_OF_QUBITS)
LIGHT = Experiment(
    LightResult,
    light_headline,
    light_tables,
    light_figures,
    LightAnalyser,
    (Quadratures,),
    light_plots,
    light_tiles,
    light_methods,
)
PROCESS = Experiment(
    ProcessResult,
    process_headline,
    process_tables,
    process_figures,
    ProcessAnalyser,
    (ProcessShots,),
    process_plots,
    process_tiles,
    process_methods,
    _gate,
)
FAMILY = Experiment(FamilyResult, family_headline, qubit_tables, qubit_figures)
DISENTANGLE = Experiment(DisentangleResult, search_headline, search_tables, search_figures)
ADAPTIVE = Experiment(AdaptiveResult, qubit_headline, adaptive_tables, adaptive_figures)
