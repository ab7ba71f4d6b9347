"""Options as data, so that one declaration serves the flag, the variable and the settings file."""

import argparse
import difflib
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from motifstream.errors import UsageError

_SWITCH_WORDS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "off"), False
)


@dataclass(frozen=True)
class Option:
    """One setting. `default` is text, read by `parse` like any other value; no `metavar` makes a switch."""

    flag: str
    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] = str
    default: str | None = None
    choices: Sequence[str] = ()
    short: str | None = None
    repeatable: bool = False
    required: bool = False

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


def resolve(
    options: Sequence[Option],
    flags: argparse.Namespace,
    environment: Mapping[str, str],
    all_names: Collection[str],
) -> Settings:
    """Take each option from its flag, else its variable, else the settings file, else its default."""
    path = flags.config[-1] if flags.config else environment.get(CONFIG.variable)
    in_file = _read_settings_file(path, all_names) if path else {}
    values, given = {}, set()
    for option in options:
        variable = environment.get(option.variable, "")
        layers = (
            (getattr(flags, option.name), option.flag),
            (variable and (variable.split(";") if option.repeatable else [variable]), option.variable),
            (in_file.get(option.name), f"{path}: {option.name}"),
        )
        texts, origin = next((layer for layer in layers if layer[0]), ([], option.flag))
        if texts:
            given.add(option.name)
        elif option.required:
            raise UsageError(f"{option.flag} {option.metavar} is required: {option.help}")
        values[option.name] = option.read(texts or ([option.default] if option.default else []), origin)
    return Settings(values, given, getattr(flags, "files", ()))


def _read_settings_file(path: str, all_names: Collection[str]) -> dict[str, list[str]]:
    try:
        with open(path, encoding="utf-8-sig") as file:
            table = tomllib.loads(file.read(), parse_float=str)
    except OSError as error:
        raise UsageError(f"cannot read the settings file {path}: {error.strerror}") from None
    except ValueError as error:
        raise UsageError(f"{path} is not TOML in UTF-8: {error}") from None
    settings = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        items = value if isinstance(value, list) else [value]
        if name not in all_names:
            hint = "".join(
                f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, all_names, 1)
            )
            raise UsageError(f"{path}: unknown setting {key!r}{hint}")
        if any(isinstance(item, dict | list) for item in items):
            raise UsageError(f"{path}: {key} must be a text, a number or a list of them")
        settings[name] = [str(item) for item in items]
    return settings
