"""How `--help` shows flags. Some versions of Typer print `<bool>` beside each, as if it took a value."""

from typing import Any

from typer.core import TyperCommand

from pdflow._cli.guard import GuardedGroup


class Command(TyperCommand):
    def get_params(self, context: Any) -> list[Any]:
        return _without_flag_types(super().get_params(context))


class Group(GuardedGroup):
    def get_params(self, context: Any) -> list[Any]:
        return _without_flag_types(super().get_params(context))


def _without_flag_types(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters
