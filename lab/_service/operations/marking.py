"""Turns marked methods into operations of the bus, with checked arguments."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import ConfigDict, Field, SkipValidation, validate_call

from tomolab.analysis._core import Array
from tomolab.lab._bus import Handler, Message

Arrays = dict[str, SkipValidation[Array]]
"""A message's arrays, which were checked when it was decoded."""
Note = Annotated[str, Field(max_length=10_000)]
_Method = TypeVar("_Method", bound=Callable[..., Any])


def operation(slow: bool = False, changes: bool = True) -> Callable[[_Method], _Method]:
    """Mark a method as an operation. `Handler` explains the two flags."""

    def mark(method: _Method) -> _Method:
        method.__dict__["operation"] = slow, changes
        return method

    return mark


def handler(method: Callable[..., Any], slow: bool = False, changes: bool = True) -> Handler:
    """A method's arguments come from the message's body, and `arrays` from its frames."""
    checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(method)
    takes_arrays = "arrays" in inspect.signature(method).parameters

    def call(request: Message) -> Any:
        arrays = {"arrays": request.arrays} if takes_arrays else {}
        return checked(**request.body | arrays)

    return Handler(call, slow, changes)


def handlers(*groups: object) -> dict[str, Handler]:
    members = [member for group in groups for member in inspect.getmembers(group, inspect.ismethod)]
    return {
        name: handler(method, *method.operation) for name, method in members if hasattr(method, "operation")
    }
