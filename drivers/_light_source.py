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
            self.add_parameter(
                parameter,
                get_cmd=f"{header}?",
                set_cmd=f"{header} {{}}",
                val_mapping=words,
                vals=Enum(*words),
            )
        for parameter, header, unit, low, high in (
            ("alpha", "SOURce:ALPHa", "", 0, 8),
            ("alpha_phase", "SOURce:PHASe", "rad", -7, 7),
            ("squeezing", "SOURce:SQUeezing", "dB", -12, 12),
            ("mean_photons", "SOURce:MEAN", "", 0, 10),
        ):
            self.add_parameter(
                parameter,
                unit=unit,
                get_cmd=f"{header}?",
                set_cmd=f"{header} {{}}",
                get_parser=float,
                vals=Numbers(low, high),
            )
        self.add_parameter("amplitudes", get_cmd="SOURce:AMPLitudes?", set_cmd=self._set_amplitudes)

    def _set_amplitudes(self, amplitudes: Sequence[complex] | str) -> None:
        """By photon number, as a list or as text with commas."""
        numbers = map(complex, amplitudes.split(",") if isinstance(amplitudes, str) else amplitudes)
        text = ",".join(f"{number:.12g}" for number in numbers)
        self.write(f'SOURce:AMPLitudes "{text}"')
