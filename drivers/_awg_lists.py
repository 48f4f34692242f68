"""The waveforms and sequences of a Tektronix AWG, which are named by their content."""

import hashlib
from collections.abc import Collection, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from qcodes.instrument_drivers.tektronix import TektronixAWG70000Base

from tomolab.drivers._link import CheckedInstrument

_PREFIX = "tl_"
_COMMANDS_PER_LINE = 500
_MIN_SAVED_COMMANDS = 200


def _content_name(*parts: bytes) -> str:
    return _PREFIX + hashlib.blake2b(b"".join(parts), digest_size=10).hexdigest()


def _assignments(sequence: str, number: int, waveforms: Sequence[str]) -> list[str]:
    node = f":SLIS:SEQ:STEP{number}"
    return [f'{node}:TASS{track}:WAV "{sequence}","{name}"' for track, name in enumerate(waveforms, 1)]


class AWGLists(CheckedInstrument, TektronixAWG70000Base):
    """It deletes only the waveforms and sequences that it named."""

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        self._options = {option.strip('" ') for option in self.ask("*OPT?").split(",")}
        self.shortest_waveform = int(self.ask("WLISt:WAVeform:LMINimum?"))
        self.granularity = int(self.ask("WLISt:WAVeform:GRANularity?"))
        has_sequences = bool(self._options & {"SEQ", "03"})
        self.most_steps = int(self.ask("SLISt:SEQuence:STEP:MAX?")) if has_sequences else 0
        self._waveforms = {name for name in self.waveformList if name.startswith(_PREFIX)}
        self._sequences: dict[str, set[str]] = {}
        """Those that are known to be whole, each with its subsequences."""
        self._listed: set[str] = set()

    @property
    def waveformList(self) -> list[str]:
        return [name for name in super().waveformList if name]

    def upload_waveform(self, samples: NDArray[Any], markers: NDArray[Any] | None = None) -> str:
        """Upload samples in [-1, 1] unless they are there already, and return their name.

        `markers` has a byte for each sample, with marker 1 in bit 0.
        """
        if samples.ndim != 1 or len(samples) < self.shortest_waveform or len(samples) % self.granularity:
            raise ValueError(
                f"{self.name} needs a row of at least {self.shortest_waveform} samples, "
                f"a multiple of {self.granularity}; got shape {samples.shape}."
            )
        if not np.abs(samples).max() <= 1:
            raise ValueError(
                f"{self.name}: samples must lie in [-1, 1], but reach {np.abs(samples).max():g}."
            )
        if markers is not None and markers.shape != samples.shape:
            raise ValueError(f"{self.name}: markers need a byte for each of the {len(samples)} samples.")
        content = samples.astype("<f4").tobytes()
        if markers is not None:
            content += markers.astype("u1").tobytes()
        name = _content_name(str(len(samples)).encode(), content)
        if name not in self._waveforms:
            # A file arrives whole or not at all, so a name never stands for half a waveform.
            header = self._makeWFMXFileHeader(len(samples), markers is not None).encode("ascii")
            self.sendWFMXFile(header + content, f"{name}.wfmx")
            self.loadWFMXFile(f"{name}.wfmx")
            self.write(f'MMEMory:DELete "{name}.wfmx"')
            self._waveforms.add(name)
        return name

    def upload_sequence(
        self, steps: Sequence[Sequence[str]], wait: Literal["ATRigger", "BTRigger", "ITRigger"]
    ) -> str:
        """Upload a finite table in which every step waits for a trigger. A step names one waveform for each track."""
        if not 1 <= len(steps) <= self.most_steps:
            raise ValueError(f"{self.name} takes 1 to {self.most_steps} sequence steps, not {len(steps)}.")
        name = _content_name(wait.encode(), ";".join(map(",".join, steps)).encode())
        if name in self._sequences:
            return name
        listed = self._sequence_names()
        subsequences = self._subsequences(steps)
        # Its end is written last. A whole one may be loaded, and deleting that would switch channels off.
        if name not in listed or self.ask(f'SLISt:SEQuence:STEP{len(steps)}:GOTO? "{name}"') != "END":
            self._write_subsequences(subsequences, listed)
            commands = []
            for number, step in enumerate(steps, 1):
                commands.append(f':SLIS:SEQ:STEP{number}:WINP "{name}",{wait}')
                if subsequences:
                    commands.append(f':SLIS:SEQ:STEP{number}:TASS:SEQ "{name}","{subsequences[tuple(step)]}"')
                else:
                    commands += _assignments(name, number, step)
            if name in listed:
                self.delete_sequence_from_list(name)
            self.write(f'SLISt:SEQuence:NEW "{name}",{len(steps)},{len(steps[0])}')
            self._write_all(commands, f"the steps of sequence {name}")
            self.write(f'SLISt:SEQuence:STEP{len(steps)}:GOTO "{name}",END')
        self._sequences[name] = set(subsequences.values())
        self._listed |= {name, *subsequences.values()}
        return name

    @staticmethod
    def _subsequences(steps: Sequence[Sequence[str]]) -> dict[tuple[str, ...], str]:
        """A name for each kind of step, if that saves commands: a subsequence is assigned to all tracks by one."""
        kinds = dict.fromkeys(map(tuple, steps))
        tracks = len(steps[0])
        if len(steps) * (tracks - 1) - len(kinds) * (1 + tracks) < _MIN_SAVED_COMMANDS:
            return {}
        return {kind: _content_name(b"subsequence", ",".join(kind).encode()) for kind in kinds}

    def _write_subsequences(self, names: dict[tuple[str, ...], str], listed: set[str]) -> None:
        whole = set().union(*self._sequences.values())
        commands = []
        for waveforms, name in names.items():
            if name not in listed:
                commands.append(f':SLIS:SEQ:NEW "{name}",1,{len(waveforms)}')
            if name not in whole:
                commands += _assignments(name, 1, waveforms)
        self._write_all(commands, "a subsequence")

    def _write_all(self, commands: list[str], description: str) -> None:
        for first in range(0, len(commands), _COMMANDS_PER_LINE):
            self._write_bytes(
                ";".join(commands[first : first + _COMMANDS_PER_LINE]).encode("ascii"), description
            )

    def _sequence_names(self) -> set[str]:
        """Listing them takes a query for each, so that is done only if their number is not the one expected."""
        if int(self.ask("SLISt:SIZE?")) != len(self._listed):
            self._listed = set(self.sequenceList)
        return set(self._listed)

    def discard_sequences(self, keep: Collection[str]) -> None:
        """Delete our other sequences. Keep the loaded one: deleting it would switch its channels off."""
        kept = set(keep).union(*(self._sequences.get(name, ()) for name in keep))
        doomed = {name for name in self._sequence_names() - kept if name.startswith(_PREFIX)}
        inner = set().union(*self._sequences.values())
        for name in sorted(doomed, key=lambda name: (name in inner, name)):  # subsequences last
            self.delete_sequence_from_list(name)

    def discard_waveforms(self, keep: Collection[str]) -> None:
        """Delete our other waveforms. Keep those of the loaded sequence."""
        for name in sorted(self._waveforms.difference(keep)):
            self.write(f'WLISt:WAVeform:DELete "{name}"')
            self._waveforms.remove(name)

    def delete_sequence_from_list(self, seqname: str) -> None:
        self._sequences.pop(seqname, None)
        self._listed.discard(seqname)
        super().delete_sequence_from_list(seqname)

    def clearSequenceList(self) -> None:
        self._sequences.clear()
        super().clearSequenceList()

    def clearWaveformList(self) -> None:
        self._waveforms.clear()
        self._sequences.clear()
        super().clearWaveformList()

    @staticmethod
    def makeWFMXFile(data: NDArray[Any], amplitude: float) -> bytes:
        if not np.abs(np.atleast_2d(data)[0]).max() <= amplitude / 2:
            raise ValueError(f"The waveform exceeds the amplitude of {amplitude:g} Vpp.")
        return TektronixAWG70000Base.makeWFMXFile(np.array(data), amplitude)  # it overwrites marker 1

    @staticmethod
    def make_SEQX_from_forged_sequence(seq: Any, *args: Any, **kwargs: Any) -> bytes:
        if len(seq) >= 10:
            raise ValueError(
                "QCoDeS mixes up the steps of a forged sequence from the tenth on. Use upload_sequence."
            )
        return TektronixAWG70000Base.make_SEQX_from_forged_sequence(seq, *args, **kwargs)

    def _sendBinaryFile(self, binfile: bytes, filename: str, path: str, overwrite: bool = True) -> None:
        """Unlike the stock method, end the message, and discard no error but that of the missing file."""
        self.current_directory(path)
        if overwrite:
            self._query(f'MMEMory:DELete "{filename}";:SYSTem:ERRor:CODE?')
        length = str(len(binfile))
        self._write_bytes(
            f'MMEMory:DATA "{filename}",#{len(length)}{length}'.encode() + binfile, f"file {filename}"
        )
