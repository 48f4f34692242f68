"""SCPI syntax: cutting a byte stream into commands, and matching headers to mnemonics."""

import re
from typing import NamedTuple

Argument = str | bytes
"""Text as sent, quotes included, or the payload of a binary block."""

MAX_BLOCK_BYTES = 650_000_000
MAX_TEXT_BYTES = 1_000_000
_MOST_SHOWN_BYTES = 100

_TEXT = re.compile(rb"""(?:[^;\n"'#]++|"[^"\n]*+"|'[^'\n]*+')*+""")
_ARGUMENT = re.compile(r"""(?:[^,"']++|"[^"]*+"|'[^']*+')++""")
_NODE = re.compile(r"(\[?):?([*A-Za-z_]+)(#?)\]?")


class ScpiError(Exception):
    """A refusal that goes to the instrument's error queue."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.command: str | None = None
        """What caused it, if that was logged."""


class NothingToDelete(ScpiError):
    """Drivers delete a file before they write it, QCoDeS's own among them. So this error alone is no fault of a script."""


class Command(NamedTuple):
    header: str
    arguments: list[Argument]

    @property
    def text(self) -> str:
        shown = [f"<{len(each):,} bytes>" if isinstance(each, bytes) else each for each in self.arguments]
        return f"{self.header} {','.join(shown)}".rstrip()


Message = list[Command] | ScpiError
"""The commands of one line, or why the line is unreadable."""


class Parser:
    """Turns the bytes of one connection, however they are cut up, into messages."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._commands: list[Command] = []
        self._failure: ScpiError | None = None

    def feed(self, data: bytes) -> list[Message]:
        buffer = self._buffer
        buffer += data
        messages: list[Message] = []
        position = 0
        while position < len(buffer):
            if self._failure is not None:
                newline = buffer.find(b"\n", position)
                position = len(buffer) if newline < 0 else newline + 1
                if newline >= 0:
                    messages.append(self._failure)
                    self._commands, self._failure = [], None
                continue
            end = self._take_command(position)
            if end is None:
                break
            if self._failure is not None:
                line = buffer[position : position + _MOST_SHOWN_BYTES].partition(b"\n")[0]
                self._failure.command = line.decode("ascii", "replace").strip()
            position = end
            if self._failure is None:
                position += 1
                if buffer[end] == ord("\n"):
                    messages.append(self._commands)
                    self._commands = []
        del buffer[:position]
        return messages

    def _take_command(self, start: int) -> int | None:
        """Read one command and return where it ends, or None if it hasn't all arrived."""
        buffer = self._buffer
        match = _TEXT.match(buffer, start)
        assert match is not None  # the pattern also matches nothing
        text_end = end = match.end()
        block = None
        if end < len(buffer) and buffer[end] == ord("#"):
            if len(buffer) < end + 2:
                return None
            if buffer[end + 1] not in b"123456789":
                return self._fail(-161, "Invalid block data", end)
            first = end + 2 + buffer[end + 1] - ord("0")
            digits = buffer[end + 2 : first]
            if digits and not digits.isdigit():
                return self._fail(-161, "Invalid block data", end)
            if len(buffer) < first:
                return None
            if int(digits) > MAX_BLOCK_BYTES:
                return self._fail(-223, "Too much data", end)
            end = first + int(digits)
            if buffer[end : end + 1] == b"\r":
                end += 1
            if len(buffer) <= end:
                return None
            if buffer[end] not in b";\n":
                return self._fail(-103, "Invalid separator after a block", end)
            block = bytes(buffer[first : first + int(digits)])
        elif end == len(buffer) or buffer[end] not in b";\n":
            if buffer.find(b"\n", end) >= 0:
                return self._fail(-151, "Invalid string data", end)
            if len(buffer) - start > MAX_TEXT_BYTES:
                return self._fail(-223, "Too much data", end)
            return None
        words = buffer[start:text_end].decode("latin-1").split(None, 1)
        if words:
            texts = (text.strip() for text in _ARGUMENT.findall(words[1])) if len(words) > 1 else ()
            arguments: list[Argument] = [text for text in texts if text]
            if block is not None:
                arguments.append(block)
            self._commands.append(Command(words[0], arguments))
        return end

    def _fail(self, code: int, message: str, position: int) -> int:
        self._failure = ScpiError(code, message)
        return position


def short_form(mnemonic: str) -> str:
    return "".join(letter for letter in mnemonic if not letter.islower())


def header_pattern(notation: str) -> re.Pattern[str]:
    """Compile a manual's notation, such as ``SOURce#:VOLTage[:LEVel]?``, to match ``:HEADER``.

    Each ``#`` is an optional numeric suffix and becomes a group.
    """
    pattern = ""
    for optional, mnemonic, suffix in _NODE.findall(notation):
        node = f":(?:{re.escape(mnemonic)}|{re.escape(short_form(mnemonic))})"
        node += r"(\d{0,9})" if suffix else ""
        pattern += f"(?:{node})?" if optional else node
    return re.compile(pattern + (r"\?" if notation.endswith("?") else ""), re.IGNORECASE | re.ASCII)


def block(payload: bytes) -> bytes:
    return block_header(len(payload)) + payload


def block_header(length: int) -> bytes:
    return f"#{len(str(length))}{length}".encode()
