"""The detector's options, shared by serve, demo and backtest."""

from motifstream.cli.options.option import Option, Settings, positive_number, whole_number
from motifstream.detection.tuning import IgnoredHost, Tuning

DETECTION_OPTIONS = (
    Option(
        "--sensitivity",
        "2 halves the margin between the usual range and an alert; 0.5 doubles it",
        "X",
        positive_number,
        f"{Tuning.sensitivity:g}",
    ),
    Option(
        "--warm-up",
        "windows to learn from before any is scored",
        "WINDOWS",
        whole_number(5, 2000),
        str(Tuning.warm_up),
    ),
    Option(
        "--accept-after",
        "alerting windows after which a lasting level is the new normal",
        "WINDOWS",
        whole_number(50, 800),
        str(Tuning.accept_after),
    ),
    Option(
        "--ignore-host",
        "keep an address, a subnet or a name out of detection, for one motif or for all; repeatable",
        "[MOTIF=]HOST",
        IgnoredHost.parse,
        repeatable=True,
    ),
)


def tuning_from(settings: Settings) -> Tuning:
    ignored = tuple(settings["ignore_host"])
    return Tuning(settings["sensitivity"], settings["warm_up"], settings["accept_after"], ignored)
