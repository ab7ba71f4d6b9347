"""Picks the command, settles its options, and turns failures into one line and an exit status."""

import argparse
import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Mapping, Sequence
from typing import NoReturn, Protocol, cast

from motifstream.cli.allocator import keep_freed_memory
from motifstream.cli.options.option import CONFIG, Option, Settings
from motifstream.cli.options.settings import resolve
from motifstream.errors import MotifstreamError, UsageError
from motifstream.version import __version__

# The modules under `commands`, in the order of --help. A command has the name of its module.
COMMAND_MODULES = (
    "live.demo",
    "live.serve",
    "files.count",
    "files.estimate",
    "files.nodes",
    "files.timeline",
    "files.instances",
    "files.significance",
    "files.edges",
    "files.backtest",
    "live.produce",
    "motifs",
    "live.pack",
)
INTERRUPTED = 130


class Command(Protocol):
    """What each module under `commands` defines."""

    SUMMARY: str
    TAKES_FILES: bool
    OPTIONS: Mapping[str, Sequence[Option]]  # by heading in --help

    def run(self, settings: Settings) -> None: ...


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see '{self.prog} --help')")


def load_commands() -> dict[str, Command]:
    return {
        module.rpartition(".")[2]: cast(
            Command, importlib.import_module(f"motifstream.cli.commands.{module}")
        )
        for module in COMMAND_MODULES
    }


def options_of(command: Command) -> list[Option]:
    return [option for group in command.OPTIONS.values() for option in group]


def _overview(commands: Mapping[str, Command]) -> _Parser:
    parser = _Parser(prog="motifstream", description="Count time-ordered patterns in streams of edges.")
    parser.add_argument("--version", action="version", version=f"motifstream {__version__}")
    listing = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, command in commands.items():
        listing.add_parser(name, help=command.SUMMARY.replace("%", "%%"))
    return parser


def _parser_for(name: str, command: Command) -> _Parser:
    files = " FILE..." if command.TAKES_FILES else ""
    required = "".join(f" {o.flag} {o.metavar}" for o in options_of(command) if o.required)
    usage = f"%(prog)s{files}{required} [options]"
    parser = _Parser(prog=f"motifstream {name}", usage=usage, description=command.SUMMARY, allow_abbrev=False)
    if command.TAKES_FILES:
        parser.add_argument(
            "files", nargs="+", metavar="FILE", help="a file of edges, or - for standard input"
        )
    for heading, options in {**command.OPTIONS, "settings file": [CONFIG]}.items():
        group = parser.add_argument_group(heading)
        for option in options:
            option.add_to(group)
    return parser


def _dispatch(arguments: Sequence[str]) -> None:
    commands = load_commands()
    if not arguments or arguments[0] not in commands:
        _overview(commands).parse_args(arguments or ["--help"])  # prints help or the version, or raises
    command = commands[arguments[0]]
    flags = _parser_for(arguments[0], command).parse_intermixed_args(arguments[1:])
    options_by_command = {name: options_of(other) for name, other in commands.items()}
    command.run(resolve(arguments[0], options_by_command, flags, os.environ))


def main(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status."""
    try:
        _dispatch(arguments)
        sys.stdout.flush()
    except MotifstreamError as error:
        print(f"motifstream: {error}", file=sys.stderr)
        return error.exit_status
    except BrokenPipeError:
        return 0  # the reader, such as head, has all that it wants
    except OSError as error:
        print(f"motifstream: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("motifstream: interrupted", file=sys.stderr)
        return INTERRUPTED
    return 0


def console() -> NoReturn:
    """The entry point of the `motifstream` program: tune the process, run the command, and exit."""
    # Nothing here uses BLAS, whose idle threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    keep_freed_memory()
    # Loading numba, and each fetch from Kafka, makes many objects and no cycles, so collect less often.
    gc.set_threshold(200_000)
    status = main(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    # Commands close what they open. A normal exit would wait for a kernel that is still compiling,
    # and spend a tenth of a second unloading the compiler.
    os._exit(status)
