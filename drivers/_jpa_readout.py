"""A frequency-multiplexed readout chain with a parametric amplifier, as one instrument."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qcodes.instrument import Instrument
from qcodes.parameters import DelegateParameter

from tomolab.drivers._demodulation import Demodulator
from tomolab.drivers._gs200 import GS200
from tomolab.drivers._lpd64 import LPD64
from tomolab.drivers._sgs100a import SGS100A


@dataclass(frozen=True)
class Readings:
    iq: NDArray[np.complex64]
    """(shots, tones), in volts."""
    levels: NDArray[np.uint8]
    """(shots, tones): the index of the nearest centre."""


class JPAReadout(Instrument):
    """Composes the carrier, the JPA's pump and bias, and the digitizer. It doesn't own or close them."""

    def __init__(
        self, name: str, carrier: SGS100A, pump: SGS100A, bias: GS200, digitizer: LPD64, **kwargs: Any
    ) -> None:
        super().__init__(name, **kwargs)
        self._carrier = carrier
        self._pump = pump
        self._bias = bias
        self._digitizer = digitizer
        for parameter, source in {
            "carrier_frequency": carrier.frequency,
            "carrier_power": carrier.power,
            "pump_frequency": pump.frequency,
            "pump_power": pump.power,
            "pump_status": pump.status,
            "bias_voltage": bias.voltage,
        }.items():
            self.add_parameter(parameter, DelegateParameter, source=source)
        self._demodulator = Demodulator(1.0, [], np.zeros((0, 0)))
        self._centres = np.zeros((0, 0), np.complex64)

    def get_idn(self) -> dict[str, str | None]:
        return {"vendor": "tomolab", "model": "JPAReadout", "serial": None, "firmware": None}

    def configure(
        self,
        channel: int,
        sample_rate_hz: float,
        points: int,
        sidebands_hz: Sequence[float],
        centres_v: Sequence[Sequence[complex]],
        weights: NDArray[Any] | None = None,
    ) -> None:
        """Say which tones to demodulate, and for each where the levels 0, 1 and optionally 2 land.

        `weights`, (tones, points), are integration weights; without them every sample counts alike.
        """
        if len(centres_v) != len(sidebands_hz):
            raise ValueError(f"{self.name} needs centres for each of its {len(sidebands_hz)} tones.")
        if max(map(abs, sidebands_hz)) >= sample_rate_hz / 2:
            raise ValueError(
                f"{self.name}: a sideband lies above half the sample rate of {sample_rate_hz:g} Hz."
            )
        self._digitizer.configure(channel, sample_rate_hz, points)
        shape = np.ones((len(sidebands_hz), points)) if weights is None else np.asarray(weights)
        self._demodulator = Demodulator(sample_rate_hz, sidebands_hz, shape)
        levels = max(map(len, centres_v))
        # Repeating a tone's first centre pads the table, since a tie goes to the first.
        self._centres = np.array([[*row, *[row[0]] * (levels - len(row))] for row in centres_v], np.complex64)

    def on(self) -> None:
        """Bias, then pump, then the carrier, which the sidebands modulate."""
        self._bias.on()
        self._pump.on()
        self._carrier.IQ_state(True)
        self._carrier.on()

    def off(self) -> None:
        """Both generators off. The bias stays where it is."""
        try:
            self._carrier.off()
        finally:
            self._pump.off()

    def arm(self, shots: int) -> None:
        self._digitizer.arm(shots)

    def fetch(self, timeout_s: float) -> Readings:
        """Wait for the burst, then demodulate and classify all tones."""
        iq = self.fetch_iq(timeout_s)
        return Readings(iq, self.classify(iq))

    def fetch_iq(self, timeout_s: float) -> NDArray[np.complex64]:
        """Wait for the burst and demodulate it, for a caller that has its own discriminator. Gives (shots, tones)."""
        self._digitizer.wait(timeout_s)
        self._digitizer.require_unclipped("Widen its scale or lower the readout power.")
        return np.concatenate([self._demodulator.iq(frames) for frames in self._digitizer.stream()])

    def classify(self, iq: NDArray[Any]) -> NDArray[np.uint8]:
        levels = np.zeros(iq.shape, np.uint8)
        nearest = np.abs(iq - self._centres[:, 0])
        for level in range(1, self._centres.shape[1]):
            distance = np.abs(iq - self._centres[:, level])
            levels[distance < nearest] = level
            np.minimum(nearest, distance, out=nearest)
        return levels
