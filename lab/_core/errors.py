"""How the lab package reports what went wrong."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

Location = Sequence[str | int]
_MOST_PROBLEMS = 20


class ServiceError(RuntimeError):
    """The service can't be reached or couldn't do what was asked, through no fault of the input."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices), 1)
    return f" Did you mean {close[0]}?" if close else ""


def explain(problems: Sequence[Mapping[str, Any]], where: Callable[[Location], str] = lambda _: "") -> str:
    """A line for each of pydantic's problems. `where` may put a file and line in front."""
    missing = [tuple(problem["loc"]) for problem in problems if problem["type"] == "missing"]
    lines = []
    for problem in problems:
        location = tuple(problem["loc"])
        text = str(problem["msg"]).removeprefix("Value error, ").rstrip(".") + "."
        if problem["type"] == "extra_forbidden":
            siblings = [str(other[-1]) for other in missing if other[:-1] == location[:-1]]
            advice = suggestion(str(location[-1]), siblings) or " Correct its spelling or remove it."
            text = f"unknown field.{advice}"
        elif problem["type"] == "missing":
            text = "this field is missing."
        field = ".".join(map(str, location))
        lines.append(where(location) + (f"{field}: {text}" if field else text))
    return "\n".join(lines[:_MOST_PROBLEMS])
