"""Tektronix AWG5208 and AWG70002A, with waveforms and sequences that are named by their content."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from qcodes.instrument_drivers.tektronix import TektronixAWG5208, TektronixAWG70000Base, TektronixAWG70002A
from qcodes.validators import Enum, Ints, Numbers

from tomolab.drivers._link import CheckedInstrument

_PREFIX = "tl_"
_STEPS_PER_LINE = 250
_BIAS_STEP_V = 0.005


def _content_name(*parts: bytes) -> str:
    return _PREFIX + hashlib.blake2b(b"".join(parts), digest_size=10).hexdigest()


class SequencingAWG(CheckedInstrument, TektronixAWG70000Base):
    """What both models share. It deletes only the waveforms and sequences that it named."""

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        self._add_setting("trigger_source", "TRIGger:SOURce", Enum("INT", "EXT"), parser=None)
        self._add_setting("trigger_interval", "TRIGger:INTerval", Numbers(1e-6, 10), "s")
        self._add_setting(
            "trigger_level", "TRIGger:LEVel", Numbers(-5, 5), "V", set_cmd="TRIGger:LEVel {},ATRigger"
        )
        for number in range(1, self.num_channels + 1):
            channel = self.submodules[f"ch{number}"]
            for parameter_name, parameter in channel.parameters.items():
                # Only the function generator mode has these; in AWG mode they would each time out.
                parameter.snapshot_exclude = parameter_name.startswith("fgen_")
        self.shortest_waveform = int(self.ask("WLISt:WAVeform:LMINimum?"))
        self.granularity = int(self.ask("WLISt:WAVeform:GRANularity?"))
        self.most_steps = int(self.ask("SLISt:SEQuence:STEP:MAX?"))
        self._waveforms = {name for name in self.waveformList if name.startswith(_PREFIX)}
        self._sequences: set[str] = set()

    @property
    def waveformList(self) -> list[str]:
        return [name for name in super().waveformList if name]

    def set_event_jump(self, sequence_name: str, current_step: int, next_step: int) -> None:
        super().set_event_jump('"' + sequence_name.strip('"') + '"', current_step, next_step)

    def play(self, wait_for_running: bool = True, timeout: float = 10) -> None:
        """Start. A short sequence may be over before its state is read, so this waits on *OPC? instead."""
        self.write("AWGControl:RUN")
        if wait_for_running:
            with self.timeout.set_to(timeout):
                self.wait_for_operation_to_complete()
            self.check_errors("AWGControl:RUN")

    def wait_until_stopped(self, timeout_s: float) -> None:
        self._wait_until(lambda: self.run_state() == "Stopped", timeout_s, "finish its sequence")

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
        if name in self.sequenceList:  # left by an earlier program
            # Its end is written last. A whole one may be loaded, and deleting that would switch channels off.
            if self.ask(f'SLISt:SEQuence:STEP{len(steps)}:GOTO? "{name}"') == "END":
                self._sequences.add(name)
                return name
            self.delete_sequence_from_list(name)
        self.write(f'SLISt:SEQuence:NEW "{name}",{len(steps)},{len(steps[0])}')
        for first in range(0, len(steps), _STEPS_PER_LINE):
            commands = []
            for number, step in enumerate(steps[first : first + _STEPS_PER_LINE], first + 1):
                node = f":SLIS:SEQ:STEP{number}"
                commands.append(f'{node}:WINP "{name}",{wait}')
                commands += [
                    f'{node}:TASS{track}:WAV "{name}","{wave}"' for track, wave in enumerate(step, 1)
                ]
            self._write_bytes(";".join(commands).encode("ascii"), f"the steps of sequence {name}")
        self.write(f'SLISt:SEQuence:STEP{len(steps)}:GOTO "{name}",END')
        self._sequences.add(name)
        return name

    def load_sequence(self, name: str, channels: Iterable[int]) -> None:
        """Give a sequence's tracks, in order, to some channels."""
        self.write(";".join(f':SOUR{ch}:CASS:SEQ "{name}",{track}' for track, ch in enumerate(channels, 1)))
        self.wait_for_operation_to_complete()

    def discard_sequences(self, keep: Collection[str]) -> None:
        """Delete our other sequences. Keep the loaded one: deleting it would switch its channels off."""
        for name in self.sequenceList:
            if name.startswith(_PREFIX) and name not in keep:
                self.delete_sequence_from_list(name)

    def discard_waveforms(self, keep: Collection[str]) -> None:
        """Delete our other waveforms. Keep those of the loaded sequence."""
        for name in self._waveforms.difference(keep):
            self.write(f'WLISt:WAVeform:DELete "{name}"')
            self._waveforms.remove(name)

    def delete_sequence_from_list(self, seqname: str) -> None:
        self._sequences.discard(seqname)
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


class AWG5208(SequencingAWG, TektronixAWG5208):
    """Its offsets may bias a device, so they ramp, also when a channel is switched on or off."""

    _model = "AWG5208"

    def __init__(self, name: str, address: str, bias_ramp_v_per_s: float = 0.5, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        for number in range(1, self.num_channels + 1):
            channel = self.submodules[f"ch{number}"]
            channel.offset.step = _BIAS_STEP_V
            channel.offset.inter_delay = _BIAS_STEP_V / bias_ramp_v_per_s
            channel.remove_parameter("state")
            channel.add_parameter(
                "state",
                get_cmd=f"OUTPut{number}:STATe?",
                set_cmd=partial(self._switch, number),
                vals=Ints(0, 1),
                get_parser=int,
            )

    def set_bias(self, channel: int, volts: float) -> None:
        """Ramp a channel's offset to a level. A channel that is off is switched on at zero first."""
        output = self.submodules[f"ch{channel}"]
        output.offset.validate(volts)
        if output.state():
            output.offset.get()  # the ramp starts from the cached value
            output.offset(volts)
        else:
            self._switch_on(channel, volts)
            output.state.cache.set(1)

    def _switch_on(self, channel: int, volts: float) -> None:
        offset = self.submodules[f"ch{channel}"].offset
        offset.validate(volts)
        self.write(f"SOURce{channel}:VOLTage:LEVel:IMMediate:OFFSet 0")
        self.write(f"OUTPut{channel}:SVALue:ANALog:STATe ZERO")  # keep the offset between bursts
        self.write(f"OUTPut{channel}:STATe 1")
        offset.cache.set(0.0)
        offset(volts)

    def _switch(self, channel: int, on: int) -> None:
        output = self.submodules[f"ch{channel}"]
        volts = output.offset.get()
        if volts and on and not output.state.get():
            self._switch_on(channel, volts)
            return
        if volts and not on and output.state.get():
            output.offset(0.0)
        self.write(f"OUTPut{channel}:STATe {on}")


class AWG70002A(SequencingAWG, TektronixAWG70002A):
    _model = "AWG70002A"

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        for number in (1, 2):
            self.submodules[f"ch{number}"].offset.snapshot_exclude = True  # the direct path has none
