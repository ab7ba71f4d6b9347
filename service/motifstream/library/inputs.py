"""Opens what a caller passes as edges: three columns, a table, or files."""

import inspect
import os
import re
import warnings
import zoneinfo
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, Self, TypedDict

from motifkernels.motif import DEFAULT_NAMES
from motifstream.analysis.labels import FileNodes, NodeLabeller
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan
from motifstream.formats.presets import FORMAT_NAMES
from motifstream.formats.reading import Reading
from motifstream.library.columns import Column, TimeUnit, edges_of, table_columns
from motifstream.library.node_values import NodeValues
from motifstream.library.plans import Motifs, executor_of
from motifstream.library.progress import with_bar, without_bar
from motifstream.node_keys import NameBook
from motifstream.ordering.replay import in_batches
from motifstream.runtime.finite.study import Study
from motifstream.runtime.finite.watched import WatchedReplay
from motifstream.sources.files.source import FileInput
from motifstream.sources.files.spool import edge_batches


class Options(TypedDict, total=False):
    """The keyword arguments that all functions share. All but `progress` mean the same as their flags."""

    dask: str | None
    progress: bool
    src_field: str
    dst_field: str
    time_field: str
    timezone: str
    # For files only.
    format: str
    date_order: str
    encoding: str
    where: Mapping[str, object]
    exclude: Mapping[str, object]
    add_reply: bool


_TABLE_OPTIONS = {"src_field", "dst_field", "time_field", "timezone"}
_CHOICES = {"format": FORMAT_NAMES, "date_order": ("dmy", "mdy"), "time_unit": ("s", "ms", "us", "ns")}


@dataclass(frozen=True)
class Input:
    """Three columns, or else a table or paths in `src` alone."""

    src: Any
    dst: Column
    time: Column
    time_unit: TimeUnit | None

    @classmethod
    def of(
        cls, src: Any, dst: Column, time: Column, motifs: Motifs, time_unit: TimeUnit | None
    ) -> tuple[Self, Motifs]:
        """Return the input and the motifs.

        After a table or a path, the motifs may be in the place of `dst`.
        """
        if time is not None:
            return cls(src, dst, time, time_unit), motifs
        if not (_paths_in(src) or _is_table(src)) or (dst is not None and motifs is not DEFAULT_NAMES):
            raise UsageError(
                "give the edges as three columns (src, dst, time), as a table, or as a file's path"
            )
        return cls(src, None, None, time_unit), motifs if dst is None else dst


@dataclass(frozen=True)
class _Opened:
    batches: Iterable[Edges]
    edges: int | None
    label: NodeLabeller
    unread: Callable[[], Mapping[str, int]] = dict


@contextmanager
def open_study(
    given: Input, plans: Sequence[Plan], workers: int | None, options: Options, keep_names: bool = False
) -> Iterator[Study]:
    """Open the input and an executor as a study. `keep_names` is for results that name a file's nodes."""
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    reading = {name: value for name, value in options.items() if name not in ("dask", "progress")}
    progress = with_bar if options.get("progress") else without_bar
    with _naming_arguments(), ExitStack() as stack:
        executor = stack.enter_context(closing(executor_of(workers, options.get("dask"))))
        if given.time is None and (paths := _paths_in(given.src)):
            files, names = FileInput(paths, _reading_of(reading, given.time_unit), keep_names), NameBook()
            nodes = FileNodes(stack.enter_context(edge_batches(files, names)), names)
            opened = _Opened(nodes, None, nodes.label, lambda: files.skipped)
        else:
            opened = _open_columns(given, reading)
        replay = WatchedReplay(opened.batches, lambda batches: progress(batches, opened.edges))
        yield Study(replay, plans, executor, opened.label, opened.unread, _warn, progress)


@contextmanager
def _naming_arguments() -> Iterator[None]:
    """Rewrite flags in a UsageError's message as arguments, such as --src-field as src_field."""
    flags = "|".join(name.replace("_", "-") for name in (*Options.__annotations__, "time_unit"))
    try:
        yield
    except UsageError as error:
        error.args = (re.sub(rf"--({flags})\b", lambda flag: flag[1].replace("-", "_"), str(error)),)
        raise


def _open_columns(given: Input, reading: Mapping[str, Any]) -> _Opened:
    is_table = given.time is None
    if misplaced := reading.keys() - (_TABLE_OPTIONS if is_table else set()):
        raise UsageError(
            f"{min(misplaced)} is for reading a file, not {'a table' if is_table else 'three columns'}"
        )
    if is_table:
        edges, src, dst = table_columns(given.src, _reading_of(reading, given.time_unit))
    else:
        # An iterator can be read only once, and the nodes are looked up again for the result.
        src, dst = (list(nodes) if isinstance(nodes, Iterator) else nodes for nodes in (given.src, given.dst))
        edges = edges_of(src, dst, given.time, given.time_unit or "s")
    return _Opened(in_batches(edges), len(edges), NodeValues(edges, src, dst).label)


def _paths_in(src: Any) -> list[str]:
    paths = src if isinstance(src, list | tuple) else [src]
    return list(map(os.fspath, paths)) if all(isinstance(path, str | os.PathLike) for path in paths) else []


def _is_table(src: Any) -> bool:
    return hasattr(type(src), "columns") or hasattr(type(src), "schema")


def _reading_of(options: Mapping[str, Any], time_unit: TimeUnit | None) -> Reading:
    fields = {name: value for name, value in {**options, "time_unit": time_unit}.items() if value is not None}
    for name, choices in _CHOICES.items():
        if name in fields and fields[name] not in choices:
            raise UsageError(f"{name} must be one of {', '.join(choices)}, not {fields[name]!r}")
    try:
        zoneinfo.ZoneInfo(fields.get("timezone", "UTC"))
        "a".encode(fields.get("encoding", "utf-8"))
    except (LookupError, ValueError, OSError) as error:
        raise UsageError(f"timezone or encoding: {error}") from None
    for name in fields.keys() & {"src_field", "dst_field", "time_field"}:
        fields[name] = str(fields[name])
    for name in fields.keys() & {"where", "exclude"}:
        if not isinstance(fields[name], Mapping):
            raise UsageError(f"{name} must be a dict, such as {{'proto': ['tcp', 'udp']}}")
        fields[name] = tuple(
            (field, tuple(map(str, values if isinstance(values, list | tuple | set) else [values])))
            for field, values in fields[name].items()
        )
    return Reading(**fields)


def _warn(sentence: str) -> None:
    """Warn at the caller's own line, since Python shows a warning only once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("motifstream."):
        frame, level = frame.f_back, level + 1
    warnings.warn(sentence, RuntimeWarning, stacklevel=level)
