"""The options that say what to count, how to sample and where to run, shared by several commands."""

import sys
from typing import TYPE_CHECKING, Any

from motifkernels.motif import DEFAULT_NAMES
from motifstream.cli.options.option import Option, Settings, whole_number
from motifstream.estimators.plan import DEFAULT_BUDGET, Plan
from motifstream.library.plans import executor_of, plans_of
from motifstream.units import parse_duration, parse_share

if TYPE_CHECKING:
    from motifstream.executors.base import GeneralExecutor

MOTIF = Option(
    "--motif",
    "a name (see 'motifstream motifs'), census, or a pattern such as 'a>b b>a', "
    "in which a-b matches either direction; repeatable",
    "M",
    default=",".join(DEFAULT_NAMES),
    repeatable=True,
)
DELTA = Option("--delta", "the longest that an instance may last: 500ms, 10s, 1h", "D", parse_duration, "10s")
TIES = Option(
    "--ties",
    "strict needs rising times; arrival orders equal times as they came",
    default="strict",
    choices=("strict", "arrival"),
)
MOTIF_OPTIONS = (MOTIF, DELTA, TIES)
# No δ suits every file, so the commands that only count ask for one.
DELTAS = Option(
    "--delta",
    "the longest that an instance may last: 500ms, 10s, 1h; or several, as in 10m,1h",
    "D",
    lambda text: [parse_duration(part) for part in text.split(",")],
    required=True,
)
FILE_MOTIF_OPTIONS = (MOTIF, DELTAS, TIES)

ESTIMATOR = Option(
    "--estimator",
    "shifted is the paper's; overlap is exact when it counts every window",
    default="shifted",
    choices=("shifted", "overlap"),
)
WINDOW_FACTOR = Option(
    "--window-factor", "windows are C times δ long", "C", whole_number(2), "10", short="-c"
)
SHIFTS = Option("--shifts", "how many shifted grids to average", "B", whole_number(1, 1024), "4", short="-b")
SAMPLE_RATE = Option(
    "--sample-rate",
    "the share of the edges that each grid counts",
    "F",
    parse_share,
    "1",
    same_as_default=("auto",),
)
SEED = Option("--seed", "makes a run repeatable; random unless given", "N", whole_number(0))
BUDGET = Option(
    "--budget",
    "steps of search for one motif in one window, past which the search is sampled; 0 for no limit",
    "STEPS",
    whole_number(0),
    str(DEFAULT_BUDGET),
)
SAMPLING_OPTIONS = (ESTIMATOR, WINDOW_FACTOR, SHIFTS, SAMPLE_RATE, SEED, BUDGET)
COUNTER = Option(
    "--counter",
    "auto picks the fastest for each motif; bt and ex23 are the paper's (ex23 leaves other shapes to bt)",
    default="auto",
    choices=("auto", "bt", "ex23"),
)

EXECUTOR_OPTIONS = (
    Option("--workers", "counting threads; one for each core unless given", "N", whole_number(1, 1024)),
    Option("--dask", "count on the Dask cluster with this scheduler", "ADDRESS"),
)
JSON = Option("--json", "print JSON, for programs")


def plans_from(settings: Settings, **overrides: Any) -> list[Plan]:
    """A plan for each δ of the settings. What a command has no option for keeps the plan's default."""
    names = ("ties", "estimator", "window_factor", "shifts", "sample_rate", "seed", "budget", "counter")
    deltas = settings["delta"] if isinstance(settings["delta"], list) else [settings["delta"]]
    return plans_of(
        settings["motif"], deltas, **{name: settings.values.get(name) for name in names} | overrides
    )


def plan_from(settings: Settings, **overrides: Any) -> Plan:
    """The plan of a command that takes one δ."""
    (plan,) = plans_from(settings, **overrides)
    return plan


def executor_from(settings: Settings) -> "GeneralExecutor":
    return executor_of(settings["workers"], settings["dask"])


def announce_compiling() -> None:
    """Arrange for a notice on stderr if kernels have to be compiled, which makes a first run slow."""
    from motifkernels.compiler.cache import cache_root
    from motifkernels.compiler.events import on_compile

    later = (
        "later runs load it from the cache" if cache_root() else "set NUMBA_CACHE_DIR to a writable folder"
    )
    on_compile(lambda: print(f"compiling the code that this run needs; {later}", file=sys.stderr))
