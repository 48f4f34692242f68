"""A simulated source of heralded light with its shutters. The protocol is this project's own."""

from collections.abc import Sequence
from typing import Any

from qcodes.validators import Enum, Numbers

from tomolab.drivers._link import CheckedInstrument

_BEAMS = {"off": "OFF", "signal": "SIGN", "vacuum": "VAC", "reference": "REF"}
_KINDS = {"cat": "CAT", "even-cat": "EVEN", "coherent": "COH", "fock": "FOCK", "thermal": "THER"}


class LightSource(CheckedInstrument):
    """`output` says what reaches the detector: the state, vacuum, or a bright reference beam of phase zero.

    The state is of one `kind`. A cat or a coherent state has `alpha` and is then squeezed; a thermal one has
    `mean_photons`; and `fock` has its `amplitudes`. Unless it is off, each herald triggers the digitizer.
    """

    _model = "LightSource"

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        for parameter, header, words in (("output", "OUTPut:BEAM", _BEAMS), ("kind", "SOURce:KIND", _KINDS)):
            self._add_setting(parameter, header, Enum(*words), parser=None, val_mapping=words)
        self._add_setting("alpha", "SOURce:ALPHa", Numbers(0, 8))
        self._add_setting("alpha_phase", "SOURce:PHASe", Numbers(-7, 7), "rad")
        self._add_setting("squeezing", "SOURce:SQUeezing", Numbers(-12, 12), "dB")
        self._add_setting("mean_photons", "SOURce:MEAN", Numbers(0, 10))
        self.add_parameter("amplitudes", get_cmd="SOURce:AMPLitudes?", set_cmd=self._set_amplitudes)

    def _set_amplitudes(self, amplitudes: Sequence[complex] | str) -> None:
        """By photon number, as a list or as text with commas."""
        numbers = map(complex, amplitudes.split(",") if isinstance(amplitudes, str) else amplitudes)
        text = ",".join(f"{number:.12g}" for number in numbers)
        self.write(f'SOURce:AMPLitudes "{text}"')
