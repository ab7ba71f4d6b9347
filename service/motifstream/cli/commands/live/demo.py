"""The whole service on built-in traffic."""

import sys
import time
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path

from motifstream.cli.commands.live.shared import SERVING_OPTIONS, run_service
from motifstream.cli.options.option import Option, Settings, positive_number
from motifstream.errors import UsageError

SAVE_EVERY_TICKS = 10

SUMMARY = "run the whole service on built-in traffic, with no broker and no config"
TAKES_FILES = False
OPTIONS = {
    "traffic": (
        Option("--speed", "how many times faster than real time to play", "X", positive_number, "200"),
        Option("--print", "write the traffic to standard output as plain lines, and serve nothing"),
        Option(
            "--state-dir",
            "remember here how far the traffic has got, and go on from there",
            "DIR",
            is_shared=False,
        ),
    ),
    **SERVING_OPTIONS,
}


def run(settings: Settings) -> None:
    from motifstream.sources.demo.source import DemoSource

    speed, seed = settings["speed"], settings["seed"] or 0
    if settings["print"]:
        _print_traffic(speed, seed, settings["state_dir"])
    else:
        run_service(settings, DemoSource(speed, seed))


def _print_traffic(speed: float, seed: int, state_dir: str | None) -> None:
    from motifstream.sources.demo.source import TICK_SECONDS, Player, lines_of
    from motifstream.state.store import Store

    player = Player(speed, seed, time.time_ns())
    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(Path(state_dir)))) if state_dir else None
        if saved := store and store.load():
            if "played_ns" not in saved:
                raise UsageError(f"{state_dir} holds the state of a service: give another --state-dir")
            player.resume(saved)
        for tick in count():
            sys.stdout.buffer.write(lines_of(player.due(time.time_ns())))
            sys.stdout.buffer.flush()
            if store and tick % SAVE_EVERY_TICKS == 0:
                store.save(player.position)
            time.sleep(TICK_SECONDS)
