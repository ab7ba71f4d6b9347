"""Scores for single hosts: who is the centre of far more of a star motif than it ever is?

A busy server's usual fan-in hides a small flood of a quiet host in the total, but not here. Hosts are
hashed into a fixed number of cells, as in MIDAS, so the state does not grow with the network.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.jit import kernel, step
from motifkernels.motif import Motif
from motifstream.edges import Edges, State

# The parts that a host can play: it sends to many, hears from many, or hears from one again and again.
FAN_OUT, FAN_IN, BURST = range(3)
ROLES = 3
CELL_BITS = 14
MOST_PAIR_BITS = 20
# A host's remembered peak falls by this much a window: its edges halve in about 2,000 windows.
FADE = 0.00035
FADE_EVERY = 64
# A peak moves only this share of the way up, so the first seconds of an incident do not excuse the rest.
RISE = 0.5
# A host that is often a centre has a long tail of its own, so it is given this multiple of its peak.
ROOM = 1.75


def role_of(motif: Motif) -> int | None:
    """The part of the motif's centre, if the motif is a one-way star or a burst of any length."""
    sources, targets = ({edge[end] for edge in motif.edges} for end in (0, 1))
    shapes = {(1, len(motif.edges)): FAN_OUT, (len(motif.edges), 1): FAN_IN, (1, 1): BURST}
    return shapes.get((len(sources), len(targets))) if len(motif.edges) >= 3 else None


@dataclass(frozen=True)
class Outliers:
    """By role: the host that is furthest above its own peak in a window, and how far, in levels."""

    keys: Ints
    excess: Floats


class HostPeaks:
    def __init__(self, delta_ns: int) -> None:
        self._delta_ns = delta_ns
        self._peaks = np.zeros((ROLES, 1 << CELL_BITS), np.float32)
        self._windows = 0
        # Scratch space, all zero between windows, so that a small window costs little.
        self._recent = np.zeros(self._peaks.shape, np.int64)
        self._loads = np.zeros(self._peaks.shape, np.float64)

    def observe(self, edges: Edges, ceilings: Floats, limits: Floats) -> Outliers:
        """Find the outliers, and raise the peaks of the hosts whose excess is below their role's limit.

        No host's level is taken to be above its role's ceiling, the level of the whole window.
        """
        self._windows += 1
        if self._windows % FADE_EVERY == 0:
            np.maximum(self._peaks - FADE * FADE_EVERY, 0, out=self._peaks)
        src, dst, time = (np.require(a, np.int64, ["C", "W"]) for a in (edges.src, edges.dst, edges.time))
        _add_loads(src, dst, time, self._delta_ns, self._recent, self._loads)
        return Outliers(*_take_outliers(src, dst, self._loads, self._peaks, ceilings, limits))

    def snapshot(self) -> State:
        return {"peaks": self._peaks.copy(), "windows": self._windows}

    def restore(self, state: State) -> None:
        self._peaks[:] = state["peaks"]
        self._windows = state["windows"]


@step
def _hash(key: int, bits: int) -> int:
    mixed = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(64 - bits))  # type: ignore[return-value]


@kernel
def _add_loads(src: Ints, dst: Ints, time: Ints, delta_ns: int, recent: Ints, loads: Floats) -> None:
    """Credit each host with about the number of three-edge stars and bursts that it is the centre of."""
    pair_bits = min(int(np.log2(len(time) + 1)) + 5, MOST_PAIR_BITS)
    repeats = np.zeros(1 << pair_bits, np.int32)
    opens_pair: Bools = np.zeros(len(time), np.bool_)
    oldest = 0
    for row in range(len(time)):
        while time[row] - time[oldest] > delta_ns:
            repeats[_hash(_hash(src[oldest], 63) ^ dst[oldest], pair_bits)] -= 1
            recent[FAN_OUT, _hash(src[oldest], CELL_BITS)] -= opens_pair[oldest]
            recent[FAN_IN, _hash(dst[oldest], CELL_BITS)] -= opens_pair[oldest]
            oldest += 1
        pair = _hash(_hash(src[row], 63) ^ dst[row], pair_bits)
        sender, receiver = _hash(src[row], CELL_BITS), _hash(dst[row], CELL_BITS)
        loads[BURST, receiver] += repeats[pair] * (repeats[pair] - 1.0) / 2
        if repeats[pair] == 0:
            opens_pair[row] = True
            for role, cell in ((FAN_OUT, sender), (FAN_IN, receiver)):
                loads[role, cell] += recent[role, cell] * (recent[role, cell] - 1.0) / 2
                recent[role, cell] += 1
        repeats[pair] += 1
    for row in range(oldest, len(time)):
        recent[FAN_OUT, _hash(src[row], CELL_BITS)] = 0
        recent[FAN_IN, _hash(dst[row], CELL_BITS)] = 0


@kernel
def _take_outliers(
    src: Ints, dst: Ints, loads: Floats, peaks: NDArray[np.float32], ceilings: Floats, limits: Floats
) -> tuple[Ints, Floats]:
    keys, excess = np.zeros(ROLES, np.int64), np.zeros(ROLES)
    for role in range(ROLES):
        hosts = src if role == FAN_OUT else dst
        for host in hosts:
            cell = _hash(host, CELL_BITS)
            if loads[role, cell] == 0:
                continue
            level = min(np.log1p(6 * loads[role, cell]) / 3, ceilings[role])
            loads[role, cell] = 0
            above = level - ROOM * peaks[role, cell]
            if above > excess[role]:
                keys[role], excess[role] = host, above
            if above < limits[role]:
                peaks[role, cell] += RISE * max(0.0, level - peaks[role, cell])
    return keys, excess
