"""The subset of Bruker's pulse programs that the mock executes. docs/nmr.md lists it."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

_SECONDS = {"u": 1e-6, "m": 1e-3, "s": 1.0}
_INCLUDES = ("#include <Avance.incl>", "#include <Grad.incl>", "#include <Delay.incl>")
_TIME = r"(?:[pd]\d{1,2}|\d{1,9}(?:\.\d{0,9})?[ums])"
_SWITCHES = r"(?:pl\d{1,2}:f[12]|cpd2:f2|do:f2|UNBLKGRAD|BLKGRAD)"
_PULSE = re.compile(r"(p\d{1,2})(?::sp(\d{1,2}))?(?: (ph\d{1,2}))?")
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: float.__add__,
    ast.Sub: float.__sub__,
    ast.Mult: float.__mul__,
    ast.Div: float.__truediv__,
}


class Refusal(ValueError):
    """What TopSpin's client would raise as an ApiException."""


@dataclass(frozen=True)
class Event:
    """A delay; a pulse if it has power; a gradient if it has a strength; or the acquisition."""

    duration_s: float = 0.0
    power_w: float = 0.0
    shape: str | None = None
    phases: tuple[int, ...] = (0,)
    """In quarter turns, one for each scan in turn."""
    gradient_percent: float = 0.0
    acquire: bool = False
    offset_hz: float = 0.0
    """A shaped pulse's, from the carrier."""
    time_origin_s: float | None = None
    """The acquisition's acqt0: when the signal began, counted from the end of the last pulse."""
    decoupling_w: float = field(default=0.0, compare=False)


class _Compiler:
    def __init__(self, parameters: Mapping[str, Any], phases: dict[str, tuple[int, ...]]) -> None:
        self._parameters, self._phases = parameters, phases
        self._related: dict[str, float] = {}
        self._power_w = float(parameters.get("PLW 1", 0.0))
        self._decoupler_w = 0.0
        self.decoupling = self.unblanked = False

    def relate(self, name: str, expression: str) -> None:
        def value(node: ast.expr) -> float:
            match node:
                case ast.Constant(int() | float() as number):
                    return float(number)
                case ast.Name(other):
                    return self._seconds(other)
                case ast.UnaryOp(ast.USub(), operand):
                    return -value(operand)
                case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                    return _OPERATORS[type(operator)](value(left), value(right))
            raise Refusal("a relation may use only durations, numbers and + - * /")

        plain = re.sub(r"\b(\d+\.?\d*)([ums])\b", lambda time: f"({time[1]}*{_SECONDS[time[2]]})", expression)
        try:
            self._related[name] = value(ast.parse(plain.strip(), mode="eval").body)
        except (SyntaxError, ArithmeticError, RecursionError, MemoryError, ValueError) as error:
            raise Refusal(f"this relation can't be evaluated: {error}") from None

    def event(self, line: str) -> Event:
        event = self._event(line)
        return replace(event, decoupling_w=self._decoupler_w if self.decoupling else 0.0)

    def _event(self, line: str) -> Event:
        if match := re.fullmatch(rf"({_TIME})((?: {_SWITCHES})*)", line.replace("p", "P", line[0] == "p")):
            for switch in match[2].split():
                self._switch(switch)
            return Event(self._seconds(match[1]))
        if match := re.fullmatch(r"(p\d{1,2}):gp(\d{1,2})", line):
            if not self.unblanked:
                raise Refusal("the gradient amplifier is blanked; UNBLKGRAD must come first")
            if not re.match(r"(SMSQ|SINE|RECT)", str(self._parameter(f"GPNAM {match[2]}"))):
                raise Refusal(f"the gradient shape of gp{match[2]} is none of SMSQ, SINE and RECT")
            return Event(self._seconds(match[1]), gradient_percent=self._parameter(f"GPZ {match[2]}"))
        if match := _PULSE.fullmatch(re.sub(r"^\((.*)\)(?::f1)?$", r"\1", line)):
            shaped = match[2] is not None
            return Event(
                self._seconds(match[1]),
                self._parameter(f"SPW {match[2]}") if shaped else self._power_w,
                self._parameter(f"SPNAM {match[2]}") if shaped else None,
                self._cycle(match[3]),
                offset_hz=self._parameters.get(f"SPOFFS {match[2]}", 0.0) if shaped else 0.0,
            )
        if match := re.fullmatch(r"go=\d{1,4}(?: (ph\d{1,2}))?( cpd2:f2)?", line):
            if match[2]:
                self._switch("cpd2:f2")
            if not self.decoupling:
                raise Refusal("protons are not simulated, so the acquisition must decouple them")
            return Event(phases=self._cycle(match[1]), acquire=True, time_origin_s=self._related.get("acqt0"))
        raise Refusal("the mock doesn't execute this statement")

    def _switch(self, switch: str) -> None:
        if switch.endswith("GRAD"):
            self.unblanked = switch == "UNBLKGRAD"
        elif not switch.startswith("pl"):
            self.decoupling = switch == "cpd2:f2" and self._decoupler_w > 0
        elif switch.endswith("f1"):
            self._power_w = self._parameter(f"PLW {switch[2:-3]}")
        else:
            self._decoupler_w = self._parameter(f"PLW {switch[2:-3]}")

    def _cycle(self, name: str | None) -> tuple[int, ...]:
        if name is not None and name not in self._phases:
            raise Refusal(f"the phase list {name} is not defined")
        return (0,) if name is None else self._phases[name]

    def _parameter(self, key: str) -> Any:
        if key not in self._parameters:
            raise Refusal(f"the parameter {key} is not set")
        return self._parameters[key]

    def _seconds(self, time: str) -> float:
        if not re.fullmatch(_TIME, time):
            raise Refusal(f"{time} is not a duration")
        if time[0].isdigit():
            return float(time[:-1]) * _SECONDS[time[-1]]
        scale = 1e-6 if time[0] == "p" else 1.0
        seconds = (
            self._related[time]
            if time in self._related
            else self._parameter(f"{time[0].upper()} {time[1:]}") * scale
        )
        if not (math.isfinite(seconds) and 0 <= seconds <= (1.0 if time[0] == "p" else 1e5)):
            raise Refusal(f"{time} is negative or too long")
        return float(seconds)


def probe_loads(scan: list[Event], acquisition_s: float) -> dict[str, float]:
    """What the events of a scan ask of the probe."""
    timed = [replace(event, duration_s=acquisition_s) if event.acquire else event for event in scan]
    scan_s = sum(event.duration_s for event in timed)
    return {
        "rf_power": max(event.power_w for event in timed),
        "duty_cycle": sum(event.duration_s for event in timed if event.power_w) / scan_s,
        "decoupling_power": max(event.decoupling_w for event in timed),
        "decoupling_duty_cycle": sum(event.duration_s for event in timed if event.decoupling_w) / scan_s,
        "gradient_strength": max(abs(event.gradient_percent) for event in timed),
        "gradient_length": sum(event.duration_s for event in timed if event.gradient_percent),
    }


def compile_program(text: str, parameters: Mapping[str, Any]) -> list[Event]:
    """The events of one scan, from the label that `go` returns to. The acquisition is the last."""
    lines = [
        (number, " ".join(line.split(";")[0].split())) for number, line in enumerate(text.splitlines(), 1)
    ]
    lists = [re.fullmatch(r"(ph\d{1,2}) ?= ?([0-3](?: [0-3])*)", line) for _, line in lines]
    compiler = _Compiler(
        parameters, {match[1]: tuple(map(int, match[2].split())) for match in lists if match}
    )
    events: list[Event] = []
    labels: dict[str, int] = {}
    scan: list[Event] | None = None
    written = ended = False
    for (number, line), is_list in zip(lines, lists, strict=True):
        try:
            if label := re.fullmatch(r"(\d{1,4}) (.+)", line):
                labels[label[1]], line = len(events), label[2]
            if not line or line in _INCLUDES or (ended and is_list) or (line == "ze" and not events):
                continue
            if ended or len(line) > 200:
                raise Refusal(
                    "only phase lists in quarter turns may follow exit" if ended else "the line is too long"
                )
            if relation := re.fullmatch(r'"([pd]\d{1,2}|acqt0) ?=(.*)"', line):
                compiler.relate(relation[1], relation[2])
            elif line in ("exit", "wr #0"):
                ended, written = line == "exit", written or (line == "wr #0" and scan is not None)
            else:
                events.append(event := compiler.event(line))
                if scan is not None and event != Event(event.duration_s):
                    raise Refusal("only delays may follow the acquisition")
                if event.acquire:
                    if (first := labels.get(line.split()[0][3:])) is None:
                        raise Refusal("go names a label that doesn't come before it")
                    if any(early != Event(early.duration_s) for early in events[:first]):
                        raise Refusal("only delays may come before the label that go returns to")
                    scan = events[first:]
        except Refusal as refusal:
            raise Refusal(f"line {number} of the pulse program, `{line[:60]}`: {refusal}") from None
    if scan is None or not written or not ended or compiler.decoupling:
        raise Refusal(
            "the pulse program must acquire with go, end the decoupling, write with wr #0, and exit"
        )
    return scan
