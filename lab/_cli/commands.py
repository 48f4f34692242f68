"""Lets a command take a whole group of options as one parameter, and shows the groups as panels in --help.

A group is a dataclass whose fields are annotated as Typer's parameters are. Typer sees the fields one by one,
and the command receives the dataclass. The panels are plain text, so no help text is read as markup.
"""

import copy
import dataclasses
import functools
import inspect
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, ParamSpec, get_args

import typer
from typer.core import TyperCommand, TyperGroup

P = ParamSpec("P")
COMMON = "Options"
"""The first panel, which holds what is most often needed."""


@dataclasses.dataclass(frozen=True)
class OptionGroup:
    panel: ClassVar[str] = COMMON
    """Where --help lists a field that names no `rich_help_panel` of its own."""

    def given(self) -> dict[str, Any]:
        """The fields that the user changed. The others are left to the model that checks the values."""
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if getattr(self, field.name) != field.default
        }


def _parameters_of(group: type[OptionGroup]) -> list[inspect.Parameter]:
    parameters = []
    for parameter in inspect.signature(group).parameters.values():
        kind, shared = get_args(parameter.annotation)
        option = copy.copy(shared)
        option.rich_help_panel = option.rich_help_panel or group.panel
        parameters.append(parameter.replace(annotation=Annotated[kind, option]))
    return parameters


def _with_groups_spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """The same command, with the fields of each group in place of the group."""
    groups: dict[str, type[OptionGroup]] = {}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, OptionGroup):
            groups[name] = kind
            parameters += _parameters_of(kind)
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def spelled_out(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
        command(**values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    spelled_out.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    spelled_out.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spelled_out


def _write_panels(formatter: Any, panels: dict[str, list[tuple[str, str]]]) -> None:
    for title, rows in panels.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows, col_max=24)


class _OptionsInPanels(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        panels: dict[str, list[tuple[str, str]]] = defaultdict(list, {"Arguments": [], COMMON: []})
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else COMMON
            if row := parameter.get_help_record(ctx):
                panels[getattr(parameter, "rich_help_panel", None) or usual].append(row)
        _write_panels(formatter, panels)


class CommandsInPanels(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        panels = defaultdict(list)
        for name, command in self.commands.items():
            first_sentence = command.get_short_help_str(limit=200)
            panels[getattr(command, "rich_help_panel", None) or "Commands"].append((name, first_sentence))
        _write_panels(formatter, panels)


class Commands:
    """Commands that `tomolab --help` lists together, in the panel with this title."""

    def __init__(self, panel: str) -> None:
        self.panel = panel
        self.typer = typer.Typer()

    def command(
        self, name: str | None = None, **settings: Any
    ) -> Callable[[Callable[P, None]], Callable[P, None]]:
        """A decorator like Typer's own. The function may take an `OptionGroup` as a parameter."""

        def register(function: Callable[P, None]) -> Callable[P, None]:
            add = self.typer.command(name, cls=_OptionsInPanels, rich_help_panel=self.panel, **settings)
            add(_with_groups_spelled_out(function))
            return function

        return register
