"""Each kind of experiment joins the rooms below for one kind of record. `Analysis` runs any of them."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._experiments.analysis import Analysis, fit, fit_family, target_for
    from tomolab.analysis._experiments.disentangling.methods import disentangle, run_search
    from tomolab.analysis._experiments.disentangling.probe import Probe
    from tomolab.analysis._experiments.disentangling.search import Search, SearchOptions
    from tomolab.analysis._experiments.display import as_html, as_text
    from tomolab.analysis._experiments.light.checks import check_light
    from tomolab.analysis._experiments.light.experiment import LightAnalyser
    from tomolab.analysis._experiments.nmr.experiment import NmrAnalyser
    from tomolab.analysis._experiments.photons.experiment import PhotonAnalyser
    from tomolab.analysis._experiments.process.checks import check_process_options
    from tomolab.analysis._experiments.process.experiment import ProcessAnalyser
    from tomolab.analysis._experiments.protocol import Analyser, Experiment, FinalFit, PlotData
    from tomolab.analysis._experiments.quantities import Quantities, Undecided
    from tomolab.analysis._experiments.qubits.collector import Collector
    from tomolab.analysis._experiments.qubits.experiment import QubitAnalyser
    from tomolab.analysis._experiments.qubits.goal import below_systematic
    from tomolab.analysis._experiments.registry import (
        find_experiment,
        parse_result,
        record_type,
        result_schema,
    )
    from tomolab.analysis._experiments.result import (
        Result,
        best_matrix,
        name_with_a_channel,
        name_with_a_matrix,
    )
else:
    __getattr__ = lazy_face(__name__)
