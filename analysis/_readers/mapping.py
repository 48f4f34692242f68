"""Turns counts in JSON, or in a pasted Python dict, into a table. The text is parsed as syntax and never run."""

import re

from tomolab.analysis._core import InputError
from tomolab.analysis._readers.cells import ColumnBuilder
from tomolab.analysis._readers.table import Table

# The opening brace may follow comments, a Markdown fence, `counts =` or a notebook's `Out[3]:`.
_START = re.compile(r"\A(?:\s*(?:#|//|```).*\n)*\s*(?:[\w.]+\s*=\s*|Out\s*\[\d+\]:\s*)?(?=\{)")
_TOKEN = re.compile(
    r"""(?P<text>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')|(?P<skip>\s+|(?:\#|//|```)[^\n]*|/\*.*?\*/)"""
    r"""|(?P<wrap>(?:np\.|numpy\.)?(?:u?int\d*|float\d*|str_|Counter|Counts|OrderedDict)\(|\))|(?P<word>[\w.+-]+)|(?P<mark>.)""",
    re.DOTALL,
)
_SHAPE = 'It should look like {"XZY": {"010": 123}}.'


def is_mapping(text: str) -> bool:
    return bool(_START.match(text[:100_000]))


def find_mapping(text: str, source: str) -> Table:
    """Tokens are read one by one, which takes JSON and Python alike and keeps each entry's line."""
    start = _START.match(text)
    assert start is not None
    text = text.translate(str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''"))
    line = text.count("\n", 0, start.end()) + 1
    keys: list[str] = []
    seen: list[set[str]] = []  # for each brace that is open, its keys so far
    builders = [ColumnBuilder(name, source) for name in ("basis", "outcome", "count")]
    expecting = "value"
    for token in _TOKEN.finditer(text, start.end()):
        word = token[0]
        if token.lastgroup in ("skip", "wrap"):
            line += word.count("\n")
        elif expecting == "key" and token.lastgroup == "text":
            keys.append(word[1:-1])
            if keys[-1] in seen[-1]:
                raise InputError(f"{source}, line {line}: the key {word} stands twice. Add up its counts.")
            seen[-1].add(keys[-1])
            expecting = ":"
        elif word == ":" and expecting == ":":
            expecting = "value"
        elif word == "{" and expecting == "value" and len(seen) < 2:
            seen.append(set())
            expecting = "key"
        elif expecting == "value" and len(seen) == 2 and token.lastgroup != "mark":
            for builder, cell in zip(builders, (keys[0], keys.pop(), word), strict=True):
                builder.add(cell, line)
            expecting = ","
        elif word == "," and expecting == "," and seen:
            expecting = "key"
        elif word == "}" and expecting in ("key", ",") and seen:
            seen.pop()
            del keys[-1:]
            expecting = ","
        elif word != ";" or seen:
            is_bare_key = expecting == "key" and token.lastgroup == "word"
            hint = "Keys must be in quotes, to keep their zeros." if is_bare_key else _SHAPE
            raise InputError(f"{source}, line {line}: {word[:40]} was not expected here. {hint}")
    if seen:
        raise InputError(f"{source}, line {line}: the file ends before its closing brace. Is it cut off?")
    first, outcome, count = (builder.column() for builder in builders)
    if not first.cells:
        raise InputError(f"{source} holds no counts. {_SHAPE}")
    if first.cells[0][:1].isdigit():
        prepared = first._replace(name="prepared")
        return Table("readout", {"prepared": prepared, "outcome": outcome, "count": count})
    return Table("counts", {"basis": first, "outcome": outcome, "count": count})
