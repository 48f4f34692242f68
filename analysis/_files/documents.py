"""JSON, or Python values as a notebook prints them. The text is parsed as syntax and never run."""

import ast
import json
import re
import warnings
from typing import Any

from tomolab.analysis._core import InputError

# The opening bracket may follow comments, a Markdown fence, `counts =` or a notebook's `Out[3]:`.
_START = re.compile(
    r"\A(?:\s*(?:#|//|```).*\n)*\s*(?:[\w.]+\s*=\s*|Out\s*\[\d+\]:\s*)?(?=[{\[]|(?:np\.)?array\()"
)
_TEXT_OR_COMMENT = re.compile(
    r"""(?P<text>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')|(?:\#|//|```)[^\n]*|/\*.*?\*/|;\s*\Z""", re.DOTALL
)
_WRAPPER = re.compile(
    r"u?int\d*|float\d*|complex\d*|str_|array|tensor|Counter|Counts|OrderedDict|QuasiDistribution"
)
_PLAIN_QUOTES = str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''")
_JSON_WORDS = {"true": True, "false": False, "null": None}
_START_WITHIN = 100_000


def parse_document(text: str, source: str) -> dict[str, Any] | list[Any] | None:
    """None for a text that is no document. Keys are text, and an object on each line makes a list."""
    if (start := _START.match(text[:_START_WITHIN])) is None:
        return None
    body = text[start.end() :]
    try:
        parts = re.split(r"(?<=\})\s*\n(?=\{)", body) if body[0] == "{" else [body]
        values = [json.loads(part, object_pairs_hook=_without_repeats) for part in parts]
        document: dict[str, Any] | list[Any] = values[0] if len(values) == 1 else values
    except (ValueError, RecursionError):
        try:
            document = _Python(source, text.count("\n", 0, start.end())).parse(body)
        except InputError:
            if re.match(r"\[\s*\{|\{", body):
                raise
            return None  # such as a title in brackets, or a list on each line
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise ValueError  # `_Python` names the key and its line
    return mapping


class _Python:
    def __init__(self, source: str, lines_before: int) -> None:
        self._source = source
        self._lines_before = lines_before

    def parse(self, text: str) -> Any:
        text = _TEXT_OR_COMMENT.sub(
            lambda match: match["text"] or "\n" * match[0].count("\n"), text.translate(_PLAIN_QUOTES)
        )
        try:
            with warnings.catch_warnings(action="ignore"):  # of backslashes in text
                return self._value(ast.parse(text.strip(), mode="eval").body)
        except SyntaxError as error:
            problem = f"this is neither JSON nor a Python value: {error.msg}."
            if "never closed" in error.msg or "unterminated" in error.msg:
                problem = "the file ends before a bracket or a quote is closed. Is it cut off?"
            elif "leading zeros" in error.msg:
                problem = "keys must be in quotes, to keep their zeros."
            raise self._refusal(error.lineno or 1, problem) from None
        except (RecursionError, MemoryError):
            raise InputError(f"{self._source} is nested too deeply.") from None

    def _refusal(self, line: int, problem: str) -> InputError:
        return InputError(f"{self._source}, line {self._lines_before + line}: {problem}")

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Dict():
                return self._mapping(node)
            case ast.List(items) | ast.Tuple(items):
                return [self._value(item) for item in items]
            case ast.Name(word) if word in _JSON_WORDS:
                return _JSON_WORDS[word]
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [inner]) if _WRAPPER.fullmatch(name):
                return self._value(inner)
        try:
            return ast.literal_eval(node)
        except (ValueError, TypeError, OverflowError):
            raise self._refusal(
                node.lineno, f"{ast.unparse(node)[:40]} is neither a number nor text in quotes."
            ) from None

    def _mapping(self, node: ast.Dict) -> dict[str, Any]:
        mapping = {}
        for key_node, value_node in zip(node.keys, node.values, strict=True):
            key = self._value(key_node) if key_node else "**"
            text = "".join(map(str, key)) if isinstance(key, list) else str(key)
            if text in mapping:
                raise self._refusal(value_node.lineno, f"the key {text!r} stands twice. Add up its counts.")
            mapping[text] = self._value(value_node)
        return mapping
