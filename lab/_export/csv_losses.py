"""Says what a CSV export leaves out of its run, and how to fit it."""

import shlex
from pathlib import Path

from tomolab.lab._store import RunFile

_LEFT_OUT = {
    "iq": "the IQ points",
    "leaked": "the leakage",
    "herald": "the shots whose herald failed",
    "factors": "the draws that certify the fidelity",
    "raw_values": "the uncorrected values",
    "fringe_v": "the phase calibration",
}


def csv_notices(file: RunFile, written: list[Path]) -> list[str]:
    names = {name for batch in file.read(0) + file.read(file.batches - 1, 0) for name in batch.arrays}
    lost = [text for name, text in _LEFT_OUT.items() if name in names]
    lost += ["the marks of batches"] if file.marks else []
    notices = [
        f"CSV leaves out {', '.join([*lost, 'the times', 'the qubit names'])}, the calibration, the snapshot and the "
        "result. The other formats keep them."
    ]
    return notices if file.info.is_adaptive else [*notices, f"Fit it with: {_fit_command(file, written)}"]


def _fit_command(file: RunFile, written: list[Path]) -> str:
    recipe = file.recipe
    options, target = recipe.options, recipe.target
    flags = {
        "--readout": written[1] if len(written) > 1 else None,
        "--target": None if target is None else target.name,
        "--qubits": ",".join(map(str, options.qubits or ())),
        "--efficiency": options.efficiency,
    }
    words = [str(word) for flag, value in flags.items() if value for word in (flag, value)]
    return shlex.join(
        ["tomolab", "fit", str(written[0]), *words, *(["--joint-readout"] if options.joint_readout else [])]
    )
