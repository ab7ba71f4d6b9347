"""Prints the flags and the Python names of whichever motifstream it can import, as JSON."""

import inspect
import json

import motifstream
from motifstream.cli.main import load_commands, options_of


def parameters_of(function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.kind is not p.VAR_KEYWORD]
    return [
        [p.name, p.kind is p.KEYWORD_ONLY, None if p.default is p.empty else repr(p.default)]
        for p in parameters
    ]


def python_names():
    for name in motifstream.__all__:
        thing = getattr(motifstream, name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        yield name, parameters_of(thing) if callable(thing) and not is_error else []
        for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                yield f"{name}.{member}", parameters_of(value) if inspect.isfunction(value) else []


def flags():
    for name, command in load_commands().items():
        for option in options_of(command):
            facts = ("default", "choices", "short", "required", "is_switch")
            yield f"{name} {option.flag}", {fact: getattr(option, fact) for fact in facts}


if __name__ == "__main__":
    print(json.dumps({"home": motifstream.__file__, "python": dict(python_names()), "flags": dict(flags())}))
