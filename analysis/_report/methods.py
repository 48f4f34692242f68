"""A paragraph for a paper's methods, from what a result says was done."""

from tomolab.analysis._report.qubit_tables import qubits_text
from tomolab.analysis._results import (
    ExperimentResult,
    LightResult,
    NmrResult,
    PhotonResult,
    ProcessResult,
    QubitResult,
)

_ESTIMATORS = {
    "mle": "maximum likelihood",
    "linear": "linear inversion, followed by projection onto the nearest physical one",
    "maxlik": "maximum likelihood in the photon-number basis",
    "rbm": "a restricted Boltzmann machine",
    "mpo": "a likelihood fit of a matrix product",
    "lowrank": "a likelihood fit of a noisy state of low rank",
    "local": "a fit of the ground state of a local Hamiltonian, which assumes a pure state",
    "mixture": "a mixture of several estimators' states",
    **dict.fromkeys(("rnn", "rnn-paper"), "a recurrent neural network"),
    **dict.fromkeys(("transformer", "transformer-paper"), "a transformer network"),
}


def _paragraph(result: ExperimentResult, subject: str, *sentences: str) -> str:
    name = result.best or next(iter(result.estimates), None)
    reconstruction = (
        "" if name is None else f"The {subject} was reconstructed by {_ESTIMATORS.get(name, name)}."
    )
    if name is not None and result.best and result.estimates[name].state_held_out_nll is not None:
        reconstruction += " Of the estimators that were tried, this one predicted held-out shots best."
    version = (result.software or {}).get("tomolab", "")
    parts = [
        "The data come from simulated instruments." if result.simulated else "",
        *sentences,
        reconstruction,
        f"The analysis used tomolab {version}".rstrip() + ".",
    ]
    return " ".join(filter(None, parts))


def _readout(result: QubitResult | ProcessResult) -> str:
    heralded = ""
    if (herald := result.herald) is not None:
        heralded = f"Shots that did not begin in the ground state, {herald.discard_rate:.1%} of all, were discarded. "
    if (readout := result.readout) is None:
        return f"{heralded}No correction was made for readout errors."
    matrix = (
        "one assignment matrix for all qubits"
        if readout.kind == "joint"
        else "an assignment matrix for each qubit"
    )
    source = f"measured with {readout.shots:,} reference shots" if readout.shots else "taken as exact"
    stretches = f", separately in {len(readout.epochs)} stretches of time" if readout.epochs else ""
    return f"{heralded}Readout errors were corrected with {matrix}, {source}{stretches}."


def _intervals(result: ExperimentResult) -> str:
    if (fidelity := result.fidelity) is None or fidelity.low is None:
        return ""
    text = "Its 95% interval"
    text += (
        " includes the statistical error of the readout calibration, and"
        if result.readout and result.readout.shots
        else ""
    )
    if fidelity.kind == "anytime":
        return f"{text} stays valid although the data were looked at while they were taken."
    return f"{text} is for a fixed amount of data."


def qubit_methods(result: QubitResult) -> str:
    if isinstance(result, NmrResult):
        data = (
            f"We measured the deviation matrix of {qubits_text(result)} from {result.scans:,} scans of NMR spectra, on the "
            "scale of a pseudo-pure reference."
        )
    elif isinstance(result, PhotonResult):
        data = (
            f"We counted photons in {result.projectors:,} projectors on {qubits_text(result)}. The counts were taken as "
            "Poissonian, from a steady source of unknown rate."
        )
    elif result.shots is None:
        data = f"We analysed expectation values of Pauli strings on {qubits_text(result)}."
    else:
        data = f"We measured {qubits_text(result)} in {result.shots:,} shots. {_readout(result)}"
    fidelity = ""
    if result.fidelity is not None:
        how = (
            "by sampling Pauli strings from the target"
            if result.certificate
            else "as a linear function of the data"
        )
        fidelity = (
            f"The (squared) fidelity with {result.target} was estimated {how}, without a model of the state."
        )
        if result.fidelity.systematic is not None:
            fidelity += " Its systematic bound covers errors of the basis pulses and of the reference shots."
    measures = ""
    if result.measures:
        measures = (
            "Nonlinear measures come from a maximum-likelihood fit. Their bias and 95% intervals are from a parametric "
            "bootstrap around several states that explain the data."
        )
    return _paragraph(result, "state", data, fidelity, _intervals(result), measures)


def light_methods(result: LightResult) -> str:
    loss = "No correction was made for loss."
    if result.efficiency < 1:
        loss = f"A detection efficiency of {result.efficiency:g} was included in the likelihood, and taken as exact."
    data = (
        f"We analysed {result.amount:,} homodyne quadratures, with the vacuum's variance as 1/2 and photon numbers up to "
        f"{result.cutoff}."
    )
    intervals = "The quoted values are those of the likeliest state of full rank, and their 95% intervals allow for its bias."
    return _paragraph(result, "displayed state", data, loss, intervals)


def process_methods(result: ProcessResult) -> str:
    gate = "the gate" if result.repeats == 1 else f"{result.repeats} repeats of the gate"
    data = (
        f"We prepared {qubits_text(result)} in eigenstates of the Pauli operators, applied {gate}, and measured in Pauli "
        f"bases, in {result.amount:,} shots. {_readout(result)}"
    )
    reference = "Errors of the preparing and measuring pulses are included in the result."
    if result.empty_fidelity is not None:
        reference = (
            f"Another {result.empty_shots:,} shots measured the empty process, half of whose error was assigned to "
            "preparation and half to measurement."
        )
    fidelity = (
        result.fidelity and f"The process fidelity with {result.target} was estimated by linear inversion."
    )
    budget = (
        result.budget
        and "Coherent errors are those of the unitary that has the highest fidelity with the data."
    )
    return _paragraph(result, "channel", data, reference, fidelity or "", _intervals(result), budget or "")
