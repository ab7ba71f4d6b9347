"""Diagnoses wrong clocks: whose edges are late or ahead, by how much, and which setting would help.

An exporter is the device or program that made a record, such as a router. Several may share a partition.
"""

import logging
import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.formats.decoded import Decoded
from motifstream.ordering.merger import Merger
from motifstream.ordering.rounds import DOUBTFUL, EARLY, FUTURE, LATE, NO_TIME, TIMELY
from motifstream.sources.base import Batch
from motifstream.units import SECOND
from motifstream.views import ClockFault

log = logging.getLogger(__name__)

Kind = Literal["late", "ahead", "trailing"]

SHOWN_SECONDS, MOST_SHOWN = 600, 20
# Finding an exporter is slow, so a fault is looked into only now and then, on a sample of its edges.
_REVIEW_SECONDS, _SAMPLE_EDGES, _NEIGHBOURS = 10, 15, 32
_LOG_SECONDS, _MOST_LINES = 60, 5


@dataclass
class _Case:
    """An ongoing fault: its diagnosis, its edges, and when it was last seen, reviewed and logged."""

    fault: ClockFault
    edges: int = 0
    seen_at: float = -math.inf
    reviewed_at: float = -math.inf
    logged_at: float = -math.inf


class ClockFaults:
    """Keeps one case of late edges, and one of edges that are ahead, for each partition."""

    def __init__(self, exporter_of: Callable[[bytes], str | None], label: Callable[[int], str]) -> None:
        self._exporter_of = exporter_of
        self._label = label
        self._cases: dict[tuple[int, bool], _Case] = {}
        # By partition: when its last batch came, and the length and the end of its last long pause.
        self._heard_at: dict[int, float] = {}
        self._pauses: dict[int, tuple[float, float]] = {}
        self._lines: deque[float] = deque([-math.inf], _MOST_LINES)

    def recent(self, now: float) -> list[ClockFault]:
        """Return the faults seen lately.

        Late ones come before those that are ahead, and larger before smaller.
        """
        cases = [case for case in self._cases.values() if now - case.seen_at < SHOWN_SECONDS]
        cases.sort(key=lambda case: (case.fault.kind == "ahead", -case.edges))
        return [replace(case.fault, edges=case.edges) for case in cases[:MOST_SHOWN]]

    def note_arrival(self, partition: int, now: float) -> None:
        pause = now - self._heard_at.get(partition, -math.inf)
        self._heard_at[partition] = now
        if pause > 1:
            self._pauses[partition] = pause, now

    def note(self, batch: Batch, decoded: Decoded, verdicts: Bytes, strays: int, merger: Merger) -> None:
        """Add a judged batch's late and early edges to its partition's cases, and log them if that is due.

        `strays` is the number of edges that the merger skipped as strays during this batch.
        """
        now = merger.context.now_ns / SECOND
        ahead = (verdicts == EARLY) | (verdicts == FUTURE)
        ahead_edges = int(np.count_nonzero(ahead)) + strays
        late = np.flatnonzero(verdicts == LATE)
        ahead_rows = np.flatnonzero(ahead | (verdicts == DOUBTFUL) if strays else ahead)
        for is_late, rows, edges in ((True, late, len(late)), (False, ahead_rows, ahead_edges)):
            if not len(rows):
                continue
            case = self._cases.get((batch.partition, is_late))
            if not case or not 0 <= now - case.reviewed_at < _REVIEW_SECONDS:
                fault = self._review(batch, decoded, verdicts, rows, merger)
                if not case or now - case.seen_at >= SHOWN_SECONDS:
                    case = self._cases[batch.partition, is_late] = _Case(fault)
                case.fault, case.reviewed_at = fault, now
            case.edges, case.seen_at = case.edges + edges, now
            self._log(case, int(batch.offsets[decoded.message[rows[0]]]), now)

    def _review(
        self, batch: Batch, decoded: Decoded, verdicts: Bytes, rows: Ints, merger: Merger
    ) -> ClockFault:
        """Diagnose the faulty edges at `rows`, and blame the exporter that sent most of a sample."""
        sample = rows[:: -(-len(rows) // _SAMPLE_EDGES)]
        messages = decoded.message[sample].tolist()
        exporters = {message: self._exporter_of(batch.messages[message]) for message in set(messages)}
        exporter = Counter(map(exporters.__getitem__, messages)).most_common(1)[0][0]
        sample = sample[[exporters[message] == exporter for message in messages]]
        times, number = decoded.edges.time, batch.partition
        own_ns, lateness_ns = merger.partitions[number].clock.time_ns, merger.lateness_ns
        verdict, middle_ns = int(verdicts[sample[0]]), int(np.sort(times[sample])[len(sample) // 2])
        # True if the edges agree with their partition's clock, and the merged watermark overtook them all.
        was_passed = verdict == LATE and (
            own_ns - lateness_ns < merger.watermark_ns and middle_ns >= own_ns - lateness_ns
        )
        offset = _offset_seconds(times, verdicts, sample, merger, number, was_passed)
        kind: Kind = "late" if verdict == LATE else "ahead"
        if verdict == LATE:
            needed = (max(own_ns, merger.watermark_ns + lateness_ns) - int(times[rows].min())) / SECOND
            kind, advice = self._advice_on_late(number, was_passed, needed, merger)
        else:
            advice = _advice_on_ahead(verdict, middle_ns / SECOND - merger.context.now_ns / SECOND)
        return ClockFault(number, exporter, kind, round(offset, 3), 0, advice, self._label(number))

    def _advice_on_late(
        self, number: int, was_passed: bool, needed: float, merger: Merger
    ) -> tuple[Kind, str]:
        """Return the kind of fault and the advice. A lateness of `needed` seconds would have sufficed."""
        pause, ended_at = self._pauses.get(number, (0.0, 0.0))
        lateness = f"--lateness {_ample(needed)}"
        if _is_past_everyone(merger):
            return "late", "if these times are right, restart with --reset-watermark"
        if not was_passed:
            return "late", f"check its clock and its export timeouts, or give {lateness} to keep such edges"
        has_just_woken = merger.context.now_ns / SECOND - ended_at < _REVIEW_SECONDS
        if has_just_woken and pause >= needed - 2 * merger.lateness_ns / SECOND - 10:
            timeout = _ample(pause if math.isfinite(pause) else needed)
            return "late", f"it was silent and gave way; give --idle-timeout {timeout} to wait for it"
        return "trailing", f"the partition gave way; set its clock right, or give {lateness} to wait for it"

    def _log(self, case: _Case, offset: int, now: float) -> None:
        is_crowded = len(self._lines) == _MOST_LINES and 0 <= now - self._lines[0] < _LOG_SECONDS
        if is_crowded or 0 <= now - case.logged_at < _LOG_SECONDS:
            return
        case.logged_at, fault = now, case.fault
        self._lines.append(now)
        who = f"partition {fault.label}" + (f", exporter {fault.exporter!r}" if fault.exporter else "")
        what = "came early" if fault.kind == "ahead" else "skipped as late"
        side = "behind" if fault.offset_seconds < 0 else "ahead of"
        where = f"about {_about(abs(fault.offset_seconds))} {side} the others, at offset {offset}"
        log.warning("%s: %d %s, %s; %s", who, case.edges, what, where, fault.advice)


def _is_past_everyone(merger: Merger) -> bool:
    """Whether the watermark has run ahead of every partition, as opposed to one partition falling behind."""
    last = (partition.clock.recent_times()[-5:] for partition in merger.partitions.values())
    return merger.is_watermark_ahead and all(
        np.median(times) < merger.watermark_ns for times in last if len(times)
    )


def _offset_seconds(
    times: Ints, verdicts: Bytes, sample: Ints, merger: Merger, number: int, was_passed: bool
) -> float:
    """How far the sampled edges are ahead of their timely neighbours, or else of the other partitions."""
    clocks = {n: partition.clock for n, partition in merger.partitions.items()}
    own = () if was_passed else clocks[number].recent_times()[-_SAMPLE_EDGES:]
    others = [clock.time_ns for n, clock in clocks.items() if n != number and clock.time_ns > NO_TIME]
    usual = float(np.median(others or [max(merger.watermark_ns + merger.lateness_ns, NO_TIME)]))
    if len(own) == _SAMPLE_EDGES and not _is_past_everyone(merger):
        usual = float(np.median(own))
    elif not others and merger.watermark_ns == NO_TIME:
        usual = merger.context.now_ns
    offsets = []
    for row in sample.tolist():
        near = slice(max(0, row - _NEIGHBOURS), row + _NEIGHBOURS)
        timely = () if was_passed else times[near][verdicts[near] == TIMELY]
        offsets.append(float(times[row]) - float(np.median(timely) if len(timely) else usual))
    return float(np.median(offsets)) / SECOND


def _advice_on_ahead(verdict: int, ahead_of_the_wall: float) -> str:
    if verdict == FUTURE:
        return (
            "they are skipped as future: check its clock, --timezone and --time-unit, "
            f"or give --max-future {_ample(ahead_of_the_wall)} to keep them"
        )
    if verdict == DOUBTFUL:
        return "they are skipped as stray: check its clock and --timezone"
    return (
        "they are counted at the times that they state: check its clock, the writer's and this machine's, "
        "since no edge moves the watermark past its Kafka timestamp unless --max-future is off"
    )


def _about(seconds: float, rounding: Callable[[float], int] = round) -> str:
    """Format a duration as a whole number of seconds, minutes or hours."""
    size, unit = (1, "s") if seconds < 120 else (60, "m") if seconds < 7200 else (3600, "h")
    return f"{rounding(seconds / size)}{unit}"


def _ample(seconds: float) -> str:
    """Format a duration to recommend as a setting, with a tenth added for safety."""
    return _about(1.1 * seconds, math.ceil)
