"""What the command line accepts, as plain data."""

import typer


def commands_of(app):
    """Each command by its whole name, such as "calibration show"."""

    def walk(command, path):
        if not hasattr(command, "commands"):
            yield " ".join(path), command
        for name, child in getattr(command, "commands", {}).items():
            yield from walk(child, [*path, name])

    return dict(walk(typer.main.get_command(app), []))


def described(parameter):
    """All that a script can rely on. What is None is left out."""
    fields = {
        "spellings": [*parameter.opts, *parameter.secondary_opts],
        "type": parameter.type_descriptor.annotation.__name__,
        "required": parameter.required,
        "default": parameter.default,
        "metavar": parameter.metavar,
        "min": parameter.min,
        "max": parameter.max,
    }
    return {name: value for name, value in fields.items() if value is not None}


def interface_of(command):
    """The positional arguments in their order, and the options by their first spelling."""
    return {
        "arguments": [described(each) for each in command.params if each.param_type_name == "argument"],
        "options": {
            each.opts[0]: described(each) for each in command.params if each.param_type_name == "option"
        },
    }
