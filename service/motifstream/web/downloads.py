"""Formats an episode as JSON or CSV, to be attached to a ticket or read by another tool."""

import json
from collections.abc import Mapping
from typing import Any

from motifstream.formats.safe_text import csv_cell

# As the detector hands it out: plain JSON values, with the sampled edges and instances under "evidence".
Episode = Mapping[str, Any]


def episode_json(episode: Episode) -> str:
    return json.dumps(episode) + "\n"


def episode_csv(episode: Episode) -> str:
    """Return the sampled edges in time order, with names that a spreadsheet will not run."""
    rows = (
        f"{csv_cell(src)},{csv_cell(dst)},{time_ns}\n" for src, dst, time_ns in episode["evidence"]["edges"]
    )
    return "src,dst,time_ns\n" + "".join(rows)
