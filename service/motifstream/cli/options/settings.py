"""Settles each option of a command from its flag, its variable, the settings file or its default."""

import argparse
import difflib
import tomllib
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from motifstream.cli.options.option import CONFIG, Option, Settings
from motifstream.errors import UsageError

_Table = dict[str, list[str]]


class _Given(NamedTuple):
    texts: Sequence[str]
    origin: str
    # 0 for a flag, then a variable, the command's own table, and the shared part of the file.
    weakness: int


def resolve(
    command: str,
    options_by_command: Mapping[str, Sequence[Option]],
    flags: argparse.Namespace,
    environment: Mapping[str, str],
) -> Settings:
    """Return the command's settings, taking each option from the first place that gives it.

    The places are its flag, its environment variable, the command's table in the settings file, the file's
    shared part, and its default.
    """
    options = options_by_command[command]
    path = flags.config[-1] if flags.config else environment.get(CONFIG.variable)
    shared, tables = _read_settings_file(path, options_by_command) if path else ({}, {})
    given = {}
    for option in options:
        places = (
            (getattr(flags, option.name), option.flag),
            (_in_variable(option, environment.get(option.variable, "")), option.variable),
            (_in_file(option, tables.get(command, {})), f"{path}: {command}.{option.name}"),
            (_in_file(option, shared) if option.is_shared else [], f"{path}: {option.name}"),
        )
        ranked = (_Given(texts, origin, weakness) for weakness, (texts, origin) in enumerate(places))
        found = next((place for place in ranked if place.texts), None)
        if found and found.texts[-1] not in option.same_as_default:
            given[option.name] = found
    given = _without_overruled(given, options)
    values = {option.name: _value_of(option, given.get(option.name)) for option in options}
    return Settings(values, given.keys(), getattr(flags, "files", ()))


def _in_variable(option: Option, value: str) -> list[str]:
    if not value:
        return []
    return value.split(";") if option.repeatable else [value]


def _in_file(option: Option, table: _Table) -> list[str]:
    """Return an option's texts in a table. A list is joined with commas unless the option is repeatable."""
    texts = table.get(option.name, [])
    return texts if option.repeatable or not texts else [",".join(texts)]


def _without_overruled(given: dict[str, _Given], options: Sequence[Option]) -> dict[str, _Given]:
    """Of two options that contradict each other, drop the one of lower precedence.

    If they come from the same place both stay, for the command to refuse.
    """
    pairs = [(option.name, other) for option in options for other in option.contradicts]
    overruled = {
        weaker
        for one, other in pairs
        for stronger, weaker in ((one, other), (other, one))
        if stronger in given and weaker in given and given[stronger].weakness < given[weaker].weakness
    }
    return {name: found for name, found in given.items() if name not in overruled}


def _value_of(option: Option, given: _Given | None) -> Any:
    if given:
        return option.read(given.texts, given.origin)
    if option.required:
        raise UsageError(f"{option.flag} {option.metavar} is required: {option.help}")
    return option.read([option.default] if option.default else [], option.flag)


def _read_settings_file(
    path: str, options_by_command: Mapping[str, Sequence[Option]]
) -> tuple[_Table, dict[str, _Table]]:
    """The settings for all commands, and those under each command's name."""
    try:
        with open(path, encoding="utf-8-sig") as file:
            document = tomllib.loads(file.read(), parse_float=str)
    except OSError as error:
        raise UsageError(f"cannot read the settings file {path}: {error.strerror}") from None
    except ValueError as error:
        raise UsageError(f"{path} is not TOML in UTF-8: {error}") from None
    tables = {
        command: _checked(document.pop(command), {option.name for option in options}, f"{path}: [{command}]")
        for command, options in options_by_command.items()
        if isinstance(document.get(command), dict)
    }
    all_names = {option.name for options in options_by_command.values() for option in options}
    return _checked(document, all_names, path), tables


def _checked(table: Mapping[str, Any], names: Collection[str], where: str) -> _Table:
    """Return a TOML table as lists of texts by option name, and refuse unknown names and nested values."""
    settings = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        items = value if isinstance(value, list) else [value]
        if name not in names:
            hint = "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, names, 1))
            raise UsageError(f"{where}: unknown setting {key!r}{hint}")
        if any(isinstance(item, dict | list) for item in items):
            raise UsageError(f"{where}: {key} must be a text, a number or a list of them")
        settings[name] = [str(item) for item in items]
    return settings
