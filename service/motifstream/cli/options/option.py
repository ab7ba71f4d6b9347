"""Options as data, so that one declaration serves the flag, the variable and the settings file."""

import argparse
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from motifstream.errors import UsageError

_SWITCH_WORDS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "off"), False
)


@dataclass(frozen=True)
class Option:
    """The declaration of one setting.

    `default` is text, which `parse` reads like any other value. An option with neither `metavar` nor
    `choices` is a switch.
    """

    flag: str
    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] = str
    default: str | None = None
    choices: Sequence[str] = ()
    short: str | None = None
    repeatable: bool = False
    required: bool = False
    # Names of options that contradict this one. If both are given, the one of lower precedence is dropped.
    contradicts: Collection[str] = ()
    # Values that another command takes under this name, and that mean the default here.
    same_as_default: Collection[str] = ()
    # Whether it is taken from the part of the settings file that all commands share.
    is_shared: bool = True

    @property
    def name(self) -> str:
        return self.flag.lstrip("-").replace("-", "_")

    @property
    def variable(self) -> str:
        return f"MOTIFSTREAM_{self.name.upper()}"

    @property
    def is_switch(self) -> bool:
        return self.metavar is None and not self.choices

    def add_to(self, group: "argparse._ArgumentGroup") -> None:
        flags = [self.short, self.flag] if self.short else [self.flag]
        text = self.help + (f" (default: {self.default})" if self.default else "")
        how: dict[str, Any] = {"action": "append", "metavar": self.metavar or "|".join(self.choices)}
        if self.is_switch:
            how = {"action": "append_const", "const": "true"}
        group.add_argument(*flags, dest=self.name, help=text.replace("%", "%%"), **how)

    def read(self, texts: Sequence[str], origin: str) -> Any:
        """Parse the texts given for this option. `origin` says where they came from, for error messages."""
        try:
            values = [self._read_one(text) for text in texts]
        except ValueError as error:
            raise UsageError(f"{origin}: {error}") from None
        if self.repeatable:
            return values
        return values[-1] if values else (False if self.is_switch else None)

    def _read_one(self, text: str) -> Any:
        if self.is_switch:
            if text.lower() not in _SWITCH_WORDS:
                raise ValueError(f"{text!r} is neither true nor false")
            return _SWITCH_WORDS[text.lower()]
        if self.choices and text not in self.choices:
            raise ValueError(f"{text!r} is not one of {', '.join(self.choices)}")
        return self.parse(text)


@dataclass(frozen=True)
class Settings:
    """A command's parsed options by name (`settings["state_dir"]`), and which of them the user gave."""

    values: Mapping[str, Any]
    given: Collection[str]
    files: Sequence[str] = ()

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


CONFIG = Option("--config", "TOML settings file; flags and MOTIFSTREAM_* variables override it", "FILE")


def whole_number(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.strip().isdecimal() and least <= int(text) <= most):
            limits = f"of at least {least}" if most == 2**63 - 1 else f"from {least} to {most}"
            raise ValueError(f"{text!r} is not a whole number {limits}")
        return int(text)

    return parse


def positive_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = 0
    if not 0 < number < float("inf"):
        raise ValueError(f"{text!r} is not a number above 0")
    return number
