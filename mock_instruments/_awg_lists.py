"""The commands that fill an AWG's disk, waveform list and sequence list."""

from collections.abc import Callable
from pathlib import PureWindowsPath

import numpy as np

from tomolab.mock_instruments._awg_assets import Sequence, Step, Waveform, read_seqx, read_wfmx
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._scpi import Argument, NothingToDelete, ScpiError, block
from tomolab.mock_instruments._values import binary, choice, integer, string

MIN_POINTS = 2400
MAX_POINTS = 2_000_000_000
MAX_STEPS = 16383
MAX_REPEATS = 2**20

_trigger = choice("OFF", "ATRigger", "BTRigger", "ITRigger")


def _word_or_count(highest: int, *words: str) -> Callable[[Argument], int | str]:
    word, count = choice(*words), integer(1, highest)
    return lambda argument: word(argument) if argument[:1].isalpha() else count(argument)


_repeats = _word_or_count(MAX_REPEATS, "ONCE", "INFinite")
_jump = _word_or_count(MAX_STEPS, "NEXT", "FIRSt", "LAST", "END")


class AssetLists:
    """`deleting` is told the name of each waveform or sequence that is about to go. `editing` may refuse any change."""

    def __init__(
        self, awg: Instrument, deleting: Callable[[str], None], editing: Callable[[], None], granularity: int
    ) -> None:
        self.waveforms: dict[str, Waveform] = {}
        self.sequences: dict[str, Sequence] = {}
        self.edits = 0
        self.kept: dict[str, Sequence] | None = None
        """Under the fault old_sequence: the table that each name had when it was first played."""
        self._files: dict[str, bytes] = {}
        self._deleting = deleting
        self._editing = editing
        self._awg = awg
        awg.setting("directory", "MMEMory:CDIRectory", lambda name: f'"{string(name)}"', '"\\"')
        awg.command("MMEMory:DATA", self._write_file)
        awg.command("MMEMory:DELete", self._delete_file)
        awg.command("MMEMory:OPEN", self._open_waveform)
        awg.command("MMEMory:OPEN:SASSet[:WAVeform]", self._open_waveform)
        awg.command("WLISt:LIST?", lambda: '"' + ",".join(self.waveforms) + '"')
        awg.command("WLISt:SIZE?", lambda: len(self.waveforms))
        awg.command("WLISt:WAVeform:NEW", self._new_waveform)
        awg.command("WLISt:WAVeform:DATA", self._write_samples)
        awg.command("WLISt:WAVeform:DATA?", lambda name: block(self.waveform(string(name)).samples.tobytes()))
        awg.command("WLISt:WAVeform:LENGth?", lambda name: len(self.waveform(string(name)).samples))
        awg.command("WLISt:WAVeform:DELete", lambda name: self._delete(self.waveforms, name))
        awg.command("WLISt:WAVeform:LMINimum?", lambda: MIN_POINTS)
        awg.command("WLISt:WAVeform:LMAXimum?", lambda: MAX_POINTS)
        awg.command("WLISt:WAVeform:GRANularity?", lambda: granularity)
        if "SEQ" in awg.options:
            self._add_sequencing(awg)

    def _add_sequencing(self, awg: Instrument) -> None:
        awg.command("MMEMory:OPEN:SASSet:SEQuence", self._open_sequence)
        awg.command("SLISt:SIZE?", lambda: len(self.sequences))
        awg.command("SLISt:NAME?", self._sequence_name)
        awg.command("SLISt:SEQuence:NEW", self._new_sequence)
        awg.command("SLISt:SEQuence:DELete", lambda name: self._delete(self.sequences, name))
        awg.command("SLISt:SEQuence:LENGth?", lambda name: len(self.sequence(string(name)).steps))
        awg.command("SLISt:SEQuence:TRACk?", lambda name: self.sequence(string(name)).tracks)
        awg.command("SLISt:SEQuence:STEP:MAX?", lambda: MAX_STEPS)
        awg.command("SLISt:SEQuence:STEP:RCOunt:MAX?", lambda: MAX_REPEATS)
        awg.command("SLISt:SEQuence:STEP#:TASSet#:WAVeform", self._assign)
        awg.command("SLISt:SEQuence:STEP#:TASSet:SEQuence", self._assign_subsequence)
        awg.command("SLISt:SEQuence:STEP#:TASSet#?", self._assigned)
        self._step_field("wait", "WINPut", _trigger)
        self._step_field("event", "EJINput", _trigger)
        self._step_field("repeats", "RCOunt", _repeats)
        self._step_field("goto", "GOTO", _jump)
        self._step_field("event_jump", "EJUMp", _jump)

    def waveform(self, name: str) -> Waveform:
        if name not in self.waveforms:
            raise ScpiError(-224, "Illegal parameter value: no such waveform")
        return self.waveforms[name]

    def sequence(self, name: str) -> Sequence:
        if name not in self.sequences:
            raise ScpiError(-224, "Illegal parameter value: no such sequence")
        return self.sequences[name]

    def played(self, name: str) -> Sequence:
        return self.sequences[name] if self.kept is None else self.kept.setdefault(name, self.sequences[name])

    def _path(self, name: Argument) -> str:
        path = PureWindowsPath("C:/", self._awg.get("directory").strip('"'), string(name))
        return str(path).lower()

    def _file(self, name: Argument) -> bytes:
        if self._path(name) not in self._files:
            raise ScpiError(-256, "File name not found")
        return self._files[self._path(name)]

    def _write_file(self, name: Argument, content: Argument) -> None:
        self._files[self._path(name)] = binary(content)

    def _delete_file(self, name: Argument) -> None:
        if self._files.pop(self._path(name), None) is None:
            raise NothingToDelete(-256, "File name not found")

    def _open_waveform(self, name: Argument) -> None:
        self._add(PureWindowsPath(string(name)).stem, read_wfmx(self._file(name)))

    def _open_sequence(self, name: Argument) -> None:
        sequences, waveforms = read_seqx(self._file(name))
        if any(len(sequence.steps) > MAX_STEPS for sequence in sequences.values()):
            raise ScpiError(-222, "Data out of range: too many steps")
        for waveform_name, waveform in waveforms.items():
            self._add(waveform_name, waveform)
        self.sequences |= sequences

    def _add(self, name: str, waveform: Waveform) -> None:
        self._editing()
        if not np.isfinite(waveform.samples).all():
            raise ScpiError(-222, "Data out of range")
        self.waveforms[name] = waveform
        self.edits += 1

    def _new_waveform(self, name: Argument, length: Argument) -> None:
        points = integer(1, MAX_POINTS)(length)
        if string(name) in self.waveforms:
            raise ScpiError(-293, "Referenced name already exists")
        self.waveforms[string(name)] = Waveform(np.zeros(points, "<f4"), np.zeros(points, np.uint8))

    def _write_samples(
        self, name: Argument, first: Argument, second: Argument | None = None, third: Argument | None = None
    ) -> None:
        """The arguments are the name, optionally a start and a count, and the block."""
        *numbers, payload = (argument for argument in (first, second, third) if argument is not None)
        old, content = self.waveform(string(name)), binary(payload)
        start = integer(0, len(old.samples))(numbers[0]) if numbers else 0
        if len(content) % 4 or start + len(content) // 4 > len(old.samples):
            raise ScpiError(-223, "Too much data")
        samples = old.samples.copy()
        samples[start : start + len(content) // 4] = np.frombuffer(content, "<f4")
        self._add(string(name), Waveform(samples, old.markers))

    def _delete(self, assets: dict[str, Waveform] | dict[str, Sequence], name: Argument) -> None:
        self._editing()
        for doomed in list(assets) if name.upper() == "ALL" else [string(name)]:
            if doomed not in assets:
                raise ScpiError(-224, "Illegal parameter value: no such name")
            self._deleting(doomed)
            del assets[doomed]
        self.edits += 1

    def _sequence_name(self, index: Argument) -> str:
        return f'"{list(self.sequences)[integer(1, len(self.sequences))(index) - 1]}"'

    def _new_sequence(self, name: Argument, length: Argument, width: Argument = "1") -> None:
        self._editing()
        steps, tracks = integer(1, MAX_STEPS)(length), integer(1, 8)(width)
        if string(name) in self.sequences:
            raise ScpiError(-293, "Referenced name already exists")
        self.sequences[string(name)] = Sequence(tracks, [Step([""] * tracks) for _ in range(steps)])

    def _step(self, index: int, name: Argument, track: int = 1) -> Step:
        sequence = self.sequence(string(name))
        if not (1 <= index <= len(sequence.steps) and 1 <= track <= sequence.tracks):
            raise ScpiError(-114, "Header suffix out of range")
        return sequence.steps[index - 1]

    def _assign(self, index: int, track: int, name: Argument, waveform: Argument) -> None:
        waveform_name = string(waveform)
        self.waveform(waveform_name)
        self._editing()
        step = self._step(index, name, track)
        step.waveforms[track - 1], step.subsequence = waveform_name, ""
        self.edits += 1

    def _assign_subsequence(self, index: int, name: Argument, subsequence: Argument) -> None:
        inner, step = self.sequence(string(subsequence)), self._step(index, name)
        if inner.tracks != len(step.waveforms) or any(each.subsequence for each in inner.steps):
            raise ScpiError(
                -221, "Settings conflict: a subsequence needs as many tracks, and none of its own"
            )
        self._editing()
        step.subsequence = string(subsequence)
        self.edits += 1

    def parts_of(self, name: str, track: int) -> set[str]:
        """The subsequences and waveforms that a track of a sequence plays."""
        names = {step.subsequence or step.waveforms[track - 1] for step in self.sequences[name].steps}
        return names.union(*(self.parts_of(inner, track) for inner in names & self.sequences.keys()))

    def _assigned(self, index: int, track: int, name: Argument) -> str:
        step = self._step(index, name, track)
        return f'"{step.subsequence or step.waveforms[track - 1]}"'

    def _step_field(self, field: str, mnemonic: str, parse: Callable[[Argument], int | str]) -> None:
        def write(index: int, name: Argument, value: Argument) -> None:
            self._editing()
            setattr(self._step(index, name), field, parse(value))
            self.edits += 1

        self._awg.command(f"SLISt:SEQuence:STEP#:{mnemonic}", write)
        self._awg.command(
            f"SLISt:SEQuence:STEP#:{mnemonic}?", lambda index, name: getattr(self._step(index, name), field)
        )
