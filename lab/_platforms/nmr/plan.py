"""An NMR tomography: the two references, the state after each readout pulse, and the rest of the pseudo-pure reference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tomolab.analysis._core import DATA, PSEUDO_PURE, REFERENCE, Array
from tomolab.analysis._readers import experiment_title, readout_set
from tomolab.drivers import GradientPulse, NmrExperiment, ShapedPulse
from tomolab.drivers._avance import CEILINGS
from tomolab.lab._platforms.nmr.pulses import FoundPulses, Pulses
from tomolab.lab._platforms.nmr.setup import Design, NmrAcquisition, NmrCalibration
from tomolab.lab._platforms.protocol import AnalysisOptions, Cost, PlanDescription
from tomolab.lab._station import Station


@dataclass(frozen=True, eq=False)
class Spectrum:
    plan: "NmrPlan"
    role: int
    label: str


@dataclass(frozen=True, eq=False)
class NmrPlan:
    station: Station
    spectrometer: str
    acquisition: NmrAcquisition
    calibration: NmrCalibration
    vector: Array
    scans: int
    terms: str

    @cached_property
    def spectra(self) -> list[Spectrum]:
        spins = len(self.calibration.shifts_hz)
        labels = readout_set(spins, spins if self.terms == "full" else 2)
        # With one spin turned, the pseudo-pure state shows the strings of I and Z that have Z there. The scale is the
        # mean of them all. Local values give no fidelity, so for them the three quarters that two spins show will do.
        turned = range(spins if self.terms == "full" else min(spins, 2))
        first, *others = (
            Spectrum(self, PSEUDO_PURE, ("I" * spin + "Y").ljust(spins, "I")) for spin in turned
        )
        readouts = [Spectrum(self, DATA, label) for label in labels]
        return [Spectrum(self, REFERENCE, "Y" * spins), first, *readouts, *others]

    @property
    def description(self) -> PlanDescription:
        labels = " ".join(spectrum.label for spectrum in self.spectra if spectrum.role == DATA)
        return {
            "circuit": f"The pseudo-pure state, one shaped pulse, and each of the readouts {labels}",
            "qubit_names": list(self.calibration.shifts_hz),
            "length": len(self.spectra) * self.scans,
        }

    @property
    def analysis_options(self) -> AnalysisOptions:
        return {}

    def cost(self) -> Cost:
        experiments = [self.experiment(spectrum, None)[0] for spectrum in self.spectra]
        loads = {key: max(experiment.loads()[key] for experiment in experiments) for key in CEILINGS}
        ceilings = CEILINGS | self.station.file.instruments[self.spectrometer].init.get("ceilings", {})
        by_path = {f"{self.spectrometer}.{key}": value for key, value in loads.items()}
        violations = self.station.violations(by_path) or [
            f"{self.spectrometer}.{key} = {value:.6g} is above the driver's ceiling of {ceilings[key]:g}."
            for key, value in loads.items()
            if value > ceilings[key]
        ]
        duration_s = sum(experiment.scans * experiment.scan_s for experiment in experiments)
        return Cost(duration_s, {self.spectrometer: {"data_sets": len(experiments)}}, violations)

    def program(self, batch: int, shots_left: int) -> tuple[Spectrum, int]:
        return self.spectra[batch], self.scans

    def experiment(self, spectrum: Spectrum, pulses: Pulses | None) -> tuple[NmrExperiment, list[float]]:
        """With the fidelity that GRAPE expects of each pulse. Without `pulses`, they all have full amplitude."""
        acquisition = self.acquisition
        calibration = self.calibration
        steps: list[ShapedPulse | GradientPulse] = []
        fidelities: list[float] = []

        def shaped(design: Design, found: FoundPulses | None, index: int = 0) -> ShapedPulse:
            if found:
                fidelities.append(found.fidelity)
            shape = found.shapes[index] if found else np.ones(1)
            return ShapedPulse(shape, design.length_s, calibration.power_w(design.most_hz))

        if spectrum.role != REFERENCE:
            crusher = acquisition.gradients
            gradients = [
                GradientPulse(each, crusher.length_s, crusher.recovery_s) for each in crusher.percents
            ]
            found = pulses.pseudo_pure(gradients[0].duration_s) if pulses else None
            for index, gradient in enumerate(gradients):
                steps += [shaped(acquisition.pseudo_pure, found, index), gradient]
        is_ground_state = abs(self.vector[0]) >= 1 - 1e-9
        if spectrum.role == DATA and not is_ground_state:
            steps.append(shaped(acquisition.preparation, pulses.preparation(self.vector) if pulses else None))
        steps.append(shaped(acquisition.readout, pulses.readout(spectrum.label) if pulses else None))
        shifts_hz = list(calibration.shifts_hz.values())
        experiment = NmrExperiment(
            steps,
            self.scans,
            acquisition.relaxation_s,
            calibration.carrier_hz,
            acquisition.width_hz,
            acquisition.points,
            calibration.receiver_gain,
            calibration.decoupling_w,
            experiment_title(
                spectrum.role, spectrum.label, shifts_hz, calibration.coupling_matrix_hz, len(self.spectra)
            ),
        )
        return experiment, fidelities
