"""Turns marked methods into operations of the bus, with checked arguments."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import ConfigDict, Field, SkipValidation, validate_call

from tomolab.analysis._core import Array
from tomolab.lab._bus import Caller, Handler, Lane, Message

Arrays = dict[str, SkipValidation[Array]]
"""A message's arrays, which were checked when it was decoded."""
Note = Annotated[str, Field(max_length=10_000)]
_Method = TypeVar("_Method", bound=Callable[..., Any])


def operation(
    lane: Lane = Lane.CONTROL, changes: bool = True, logged: bool = False
) -> Callable[[_Method], _Method]:
    """Mark a method as an operation. `Handler` explains the arguments."""

    def mark(method: _Method) -> _Method:
        method.__dict__["operation"] = lane, changes, logged
        return method

    return mark


def handler(
    method: Callable[..., Any], lane: Lane = Lane.CONTROL, changes: bool = True, logged: bool = False
) -> Handler:
    """A method's arguments come from the message's body, but for `arrays` and `caller`."""
    checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(method)
    parameters = inspect.signature(method).parameters

    def call(request: Message, caller: Caller) -> Any:
        beside = {"arrays": request.arrays, "caller": caller}
        return checked(**request.body | {name: value for name, value in beside.items() if name in parameters})

    return Handler(call, lane, changes, logged)


def handlers(*groups: object) -> dict[str, Handler]:
    members = [member for group in groups for member in inspect.getmembers(group, inspect.ismethod)]
    return {
        name: handler(method, *method.operation) for name, method in members if hasattr(method, "operation")
    }
