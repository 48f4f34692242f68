"""What a routine is taken on."""

from tomolab.lab._calibration import Target
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.setup import Setup


def all_qubits(setup: Setup) -> list[Target]:
    return [tuple(setup.wiring.qubits)]


def each_qubit(setup: Setup) -> list[Target]:
    return [(name,) for name in setup.wiring.qubits]


def each_biased_qubit(setup: Setup) -> list[Target]:
    return [(name,) for name, lines in setup.wiring.qubits.items() if lines.flux_channel or lines.bias_source]


def each_flux_line(setup: Setup) -> list[Target]:
    return [(name,) for name in setup.wiring.flux_channels]


def each_pair(setup: Setup) -> list[Target]:
    return list(setup.wiring.pairs)


def each_gate(setup: Setup) -> list[Target]:
    return [pair for pair in setup.wiring.pairs if pair_name(pair) in setup.calibration.cz]
