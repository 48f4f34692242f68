"""A message to an instrument as a trace keeps it: as text, with a hash in place of each binary block."""

import hashlib
import re

_QUOTED = r"""\"[^"]*"|'[^']*'"""
_QUOTED_OR_BLOCK = re.compile(_QUOTED.encode() + rb"|#([1-9])")
_TIMESTAMP = re.compile(rb"<Timestamp>[^<]*</Timestamp>")
_WFMX_HEADER_BYTES = 4096
_ZIP_SIGNATURE = b"PK\x03\x04"


def text_of(message: bytes) -> str:
    parts = []
    copied = position = 0
    while match := _QUOTED_OR_BLOCK.search(message, position):
        position = match.end()
        digits = message[position : position + int(match[1] or 0)]
        if digits.isdigit():
            start = position + len(digits)
            parts += [
                message[copied : match.start()].decode("latin-1"),
                _summary(message[start : start + int(digits)]),
            ]
            copied = position = start + int(digits)
    return "".join([*parts, message[copied:].decode("latin-1")]).rstrip("\r\n")


def _summary(block: bytes) -> str:
    """The AWGs' files say when they were made, which a replay can't repeat. So that is left out of the hash."""
    if block.startswith(_ZIP_SIGNATURE):
        return f"<{len(block)} bytes>"
    digest = hashlib.blake2b(_TIMESTAMP.sub(b"", block[:_WFMX_HEADER_BYTES]), digest_size=8)
    digest.update(block[_WFMX_HEADER_BYTES:])
    return f"<{len(block)} bytes, {digest.hexdigest()}>"


def is_query(text: str) -> bool:
    """Whether each of the message's commands is one."""
    commands = re.sub(_QUOTED, "", text).split(";")
    return all(re.match(r"\s*\S*\?", command) for command in commands)
