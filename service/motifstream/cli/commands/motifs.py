"""`motifstream motifs`"""

import json
from dataclasses import replace

from motifkernels.motif import GRID, NAMED, Motif
from motifstream.cli.options.counting import JSON, MOTIF
from motifstream.cli.options.option import Settings
from motifstream.library.plans import motifs_of

SUMMARY = "draw the named motifs, or your own"
TAKES_FILES = False
OPTIONS = {"options": (replace(MOTIF, default=",".join(NAMED)), JSON)}

IN_TRAFFIC = {
    "ping-pong": "conversations",
    "burst": "floods, brute force, port scans",
    "fan-out": "sweeps, worms",
    "fan-in": "distributed floods",
    "relay": "lateral movement, stepping stones",
    "cycle": "loops",
    "bifan": "hosts that act together",
}
_GAP = 6


def run(settings: Settings) -> None:
    motifs = motifs_of(settings["motif"])
    if settings["json"]:
        print(json.dumps([{"name": motif.name, "pattern": motif.pattern} for motif in motifs]))
        return
    print("Each column is a node, and time runs downward.")
    for motif in motifs:
        print("", _heading(motif), *_drawing(motif), sep="\n")
    if "motif" not in settings.given:
        print("", "The three-edge grid; census means all 36.", *_grid(), sep="\n")


def _heading(motif: Motif) -> str:
    name = "" if motif.name == motif.pattern else f"{motif.name}: "
    return name + motif.pattern + (f"  ({IN_TRAFFIC[motif.name]})" if motif.name in IN_TRAFFIC else "")


def _drawing(motif: Motif) -> list[str]:
    lines = ["".join(str(node).ljust(_GAP) for node in range(motif.node_count))]
    for place, (src, dst) in enumerate(motif.edges):
        idle = "|".ljust(_GAP) * motif.node_count
        left, right = min(src, dst) * _GAP, max(src, dst) * _GAP
        shaft = "-" * (right - left - 2)
        arrow = f"o{shaft}-o" if place in motif.undirected else f"o{shaft}>|" if src < dst else f"|<{shaft}o"
        lines.append(idle[:left] + arrow + idle[right + 1 :])
    return ["    " + line.rstrip() for line in lines]


def _grid() -> list[str]:
    cells = [f"{name} {pattern}" for name, pattern in GRID.items()]
    return ["   ".join(cells[first : first + 6]) for first in range(0, len(cells), 6)]
