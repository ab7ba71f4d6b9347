"""Takes the edges of ignored hosts out of what the detector sees, as if they had never been sent."""

import ipaddress
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifkernels.counting import count_task
from motifkernels.task import Task
from motifstream.detection.findings import NameOf
from motifstream.detection.tuning import IgnoredHost
from motifstream.detection.windows import CountedWindows
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.estimators.cutter import question_of
from motifstream.estimators.plan import Plan
from motifstream.node_keys import IPV4_BASE, key_of

MOST_REMEMBERED = 100_000


class HostSet:
    """Tests node keys against a list of names and subnets.

    A name or an IPv4 subnet is a range of keys. The key of an IPv6 address is a hash, so its name has to be
    looked up and parsed.
    """

    def __init__(self, ignored: Sequence[IgnoredHost]) -> None:
        hosts = [entry.host for entry in ignored]
        ranges = [(key_of(host),) * 2 for host in hosts if isinstance(host, str)]
        ranges += [
            (IPV4_BASE + int(host[0]), IPV4_BASE + int(host[-1]))
            for host in hosts
            if isinstance(host, ipaddress.IPv4Network)
        ]
        self._firsts, self._lasts = np.sort(np.array(ranges, np.int64).reshape(-1, 2).T)
        self._ipv6 = [host for host in hosts if isinstance(host, ipaddress.IPv6Network)]
        self._is_inside: dict[int, bool] = {}

    def touches(self, edges: Edges, name_of: NameOf) -> Bools:
        return self._holds(edges.src, name_of) | self._holds(edges.dst, name_of)

    def _holds(self, keys: Ints, name_of: NameOf) -> Bools:
        # A key is inside a range if more ranges have begun by it than have ended before it.
        inside: Bools = self._firsts.searchsorted(keys, "right") > self._lasts.searchsorted(keys)
        if self._ipv6:
            hashed = np.unique(keys[keys < 0]).tolist()
            inside |= np.isin(keys, np.array([k for k in hashed if self._in_ipv6(k, name_of)], np.int64))
        return inside

    def _in_ipv6(self, key: int, name_of: NameOf) -> bool:
        if key not in self._is_inside:
            if len(self._is_inside) >= MOST_REMEMBERED:
                self._is_inside.clear()
            try:
                address = ipaddress.IPv6Address(name_of(key))
                self._is_inside[key] = any(address in subnet for subnet in self._ipv6)
            except ValueError:
                self._is_inside[key] = False
        return self._is_inside[key]


class IgnoreList:
    """Applies --ignore-host, whose entries hold either for all motifs or for one."""

    def __init__(self, ignored: Sequence[IgnoredHost], plan: Plan) -> None:
        self._plan = plan
        patterns = [motif.pattern for motif in plan.motifs]
        for entry in ignored:
            if entry.motif and entry.motif.pattern not in patterns:
                raise UsageError(f"--ignore-host {entry}: {entry.motif.name} is not among the motifs counted")
        everywhere = [entry for entry in ignored if not entry.motif]
        self._everywhere = HostSet(everywhere) if everywhere else None
        self._by_motif = {
            column: HostSet(entries)
            for column, pattern in enumerate(patterns)
            if (entries := [entry for entry in ignored if entry.motif and entry.motif.pattern == pattern])
        }

    def apply(self, windows: CountedWindows, name_of: NameOf) -> CountedWindows:
        """Return the windows recounted without each motif's ignored hosts.

        Edges that all motifs ignore are removed, and so are the windows that this leaves empty.
        """
        if self._everywhere:
            dropped = self._everywhere.touches(windows.edges, name_of)
            windows = self._recounted(windows, dropped, list(range(len(self._plan.motifs))))
            windows = replace(windows, edges=windows.edges[~dropped])
            time = windows.edges.time
            windows = windows[time.searchsorted(windows.start) < time.searchsorted(windows.end)]
        for column, hosts in self._by_motif.items():
            windows = self._recounted(windows, hosts.touches(windows.edges, name_of), [column])
        return windows

    def hidden_from(self, column: int, edges: Edges, name_of: NameOf) -> Bools:
        """Return a mask of the edges that only some motifs ignore, here the motif in `column`."""
        hosts = self._by_motif.get(column)
        return hosts.touches(edges, name_of) if hosts else np.zeros(len(edges), np.bool_)

    def covers(self, host: str, motif_names: Collection[str]) -> bool:
        """Whether the host is ignored for all those motifs."""
        loop = Edges(*np.full((3, 1), key_of(host)))
        if self._everywhere and self._everywhere.touches(loop, lambda _: host)[0]:
            return True
        columns = [column for column, motif in enumerate(self._plan.motifs) if motif.name in motif_names]
        return all(self.hidden_from(column, loop, lambda _: host)[0] for column in columns)

    def _recounted(self, windows: CountedWindows, dropped: Bools, columns: list[int]) -> CountedWindows:
        """Count the motifs in `columns` again without the `dropped` edges, in the windows that had any."""
        spans = np.column_stack([windows.start - self._plan.lookback_ns, windows.start, windows.end])
        dropped_before = windows.edges.time[dropped].searchsorted(spans)
        rows = np.flatnonzero(windows.counted & (dropped_before[:, 0] < dropped_before[:, -1]))
        if not len(rows):
            return windows
        kept = windows.edges[~dropped]
        question = replace(question_of(self._plan), motifs=tuple(self._plan.motifs[c] for c in columns))
        # A window's start seeds its searches, so that the counts do not depend on how windows are grouped.
        bounds = np.column_stack([kept.time.searchsorted(spans[rows]), windows.start[rows]])
        counts = count_task(Task(question, kept.src, kept.dst, kept.time, bounds))
        values, variances = windows.values.copy(), windows.variances.copy()
        cells = rows[:, np.newaxis], np.array(columns)
        values[cells], variances[cells] = counts.values, counts.variances
        return replace(windows, values=values, variances=variances)
