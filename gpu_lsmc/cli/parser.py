"""argparse, taught negative values, switches with an optional value, and spelling hints."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import parse_flag, suggestion


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a field is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )
        self._common: list[str] = []

    def lead_with(self, flags: Sequence[str]) -> None:
        """Have --help show only these, and --help-all everything."""
        self.add_argument("--help-all", action=_HelpAll, nargs=0, help="Show every flag.")
        self._common = list(flags)

    def format_help(self) -> str:
        if not self._common:
            return super().format_help()
        formatter = self._get_formatter()
        formatter.add_usage(self.usage, [], [])
        formatter.add_text(self.description)
        formatter.start_section("common flags")
        formatter.add_arguments(action for action in self._actions if not action.option_strings)
        formatter.add_arguments(self._option_string_actions[flag] for flag in self._common)
        formatter.end_section()
        formatter.add_text(f"{self.prog} --help-all lists the rest: models, methods and long runs.")
        return formatter.format_help()

    def show_all(self) -> None:
        self._common = []
        self.print_help()

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")

    def read(self, arguments: Sequence[str]) -> argparse.Namespace:
        return self.parse_intermixed_args(self._joined(list(arguments)))

    def _joined(self, arguments: list[str]) -> list[str]:
        """Spell each flag as --flag=value, where argparse can't mistake the value for a flag."""
        actions = self._option_string_actions
        joined: list[str] = []
        while arguments:
            argument = arguments.pop(0)
            if argument == "--":
                return [*joined, argument, *arguments]
            if not argument.startswith("--"):
                joined.append(argument)
                continue
            flag, equals, value = argument.partition("=")
            flag = flag.replace("_", "-")
            if flag not in actions:
                self.error(f"{flag} is not a flag{suggestion(flag, actions)}")
            following = arguments[0] if arguments else None
            if equals:
                joined.append(f"{flag}={value}")
            elif actions[flag].nargs == "?" and actions[flag].const is True:
                joined.append(f"{flag}={arguments.pop(0) if _is_truth(following) else 'true'}")
            elif actions[flag].nargs is None and following and self._is_negative(following):
                joined.append(f"{flag}={arguments.pop(0)}")
            else:
                joined.append(flag)
        return joined

    def _is_negative(self, argument: str) -> bool:
        return bool(re.match("-[^-]", argument)) and argument not in self._option_string_actions


class _HelpAll(argparse.Action):
    def __call__(self, parser: Any, *_: Any, **__: Any) -> None:
        parser.show_all()
        parser.exit()


def _is_truth(argument: str | None) -> bool:
    try:
        parse_flag(argument)
    except ValueError:
        return False
    return True
