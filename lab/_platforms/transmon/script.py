"""Pulses one after another, for calibration. Frames follow no ZZ and no flux, so that those can be measured."""

from dataclasses import dataclass, replace

import numpy as np

from tomolab.lab._platforms.transmon.calibration import CzCalibration
from tomolab.lab._platforms.transmon.gates import cz_duration_ns, cz_flux, on_grid, square_flux
from tomolab.lab._platforms.transmon.schedule import FluxPulse, Pulse, Schedule
from tomolab.lab._platforms.transmon.setup import Setup


@dataclass(frozen=True)
class Script:
    """Each method gives a longer script, and leaves this one as it is."""

    setup: Setup
    pulses: tuple[Pulse, ...] = ()
    flux: tuple[FluxPulse, ...] = ()
    now_ns: int = 0

    def wait(self, duration_ns: float) -> "Script":
        return replace(self, now_ns=self.now_ns + on_grid(duration_ns * 1e-9))

    def play(self, pulse: Pulse) -> "Script":
        pulses = (*self.pulses, pulse._replace(start_ns=self.now_ns))
        return replace(self, pulses=pulses, now_ns=self.now_ns + pulse.duration_ns)

    def half_pi(self, qubit: str, count: int = 1, axis_rad: float = 0.0, **changes: float) -> "Script":
        """Pulses of pi/2 as gates make them, or with other fields of `Pulse`."""
        (pulse,) = self.setup.timeline().pulses(qubit, 0, np.pi / 2, axis_rad)
        script = self
        for _ in range(count):
            script = script.play(pulse._replace(**changes))  # type: ignore[arg-type]
        return script

    def superpose(self, qubit: str) -> "Script":
        return self.half_pi(qubit, axis_rad=np.pi / 2)

    def flip(self, qubit: str, bit: int = 1) -> "Script":
        return self.half_pi(qubit, 2 * bit)

    def tone(self, qubit: str, duration_ns: int, detuning_hz: float = 0.0, area: float = 1.0) -> "Script":
        """One pulse, whose area is given in units of a pi pulse on the 0-1 transition."""
        tuning = self.setup.calibration.qubits[qubit]
        amplitude_v = area * tuning.pi_amplitude_v * tuning.pulse_s * 1e9 / duration_ns
        return self.play(Pulse(qubit, 0, duration_ns, amplitude_v, 0.0, 0.0, detuning_hz))

    def flux_pulse(self, volts: dict[str, float], duration_ns: int) -> "Script":
        """Square flux pulses on some qubits at once."""
        rate_hz = self.setup.wiring.flux_rate_hz
        added = [square_flux(name, self.now_ns, duration_ns, level, rate_hz) for name, level in volts.items()]
        return replace(self, flux=(*self.flux, *added), now_ns=self.now_ns + duration_ns)

    def cz(self, gate: CzCalibration, count: int = 1, held_hz: float | None = None) -> "Script":
        """With `held_hz`, the moving qubit jumps to that detuning and stays there, instead of its trajectory."""
        rate_hz = self.setup.wiring.flux_rate_hz
        flux = list(self.flux)
        now_ns = self.now_ns
        for _ in range(count):
            flux += cz_flux(gate, self.setup.calibration, rate_hz, now_ns, held_hz)
            now_ns += cz_duration_ns(gate)
        return replace(self, flux=tuple(flux), now_ns=now_ns)

    def schedule(self) -> Schedule:
        return replace(self.setup.timeline().schedule(self.now_ns), pulses=self.pulses, flux=self.flux)
