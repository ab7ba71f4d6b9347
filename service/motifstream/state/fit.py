"""Checks that a checkpoint is resumed with the settings that its windows and totals were made with."""

from dataclasses import replace

from motifstream.edges import State
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan
from motifstream.units import format_duration


def binding_settings(plan: Plan, topic: str) -> State:
    """Return the settings that must not change across a restart, keyed by flag for use in messages."""
    return {
        "--topic": topic,
        "--delta": format_duration(plan.delta_ns),
        "--ties": plan.ties,
        "--estimator": plan.estimator,
        "--window-factor": plan.window_factor,
        "--shifts": plan.grids,
        "--seed": plan.seed,
    }


def fit_plan(plan: Plan, topic: str, saved: State, seed_was_given: bool) -> Plan:
    """Return the plan to resume with, which takes the saved seed unless the user gave one.

    Raises UsageError if a binding setting differs from the saved one.
    """
    if not seed_was_given:
        plan = replace(plan, seed=saved["--seed"])
    changes = [
        f"{flag} {saved[flag]} (now {value})"
        for flag, value in binding_settings(plan, topic).items()
        if saved[flag] != value
    ]
    if changes:
        raise UsageError(
            f"the checkpoint was made with {', '.join(changes)}: "
            "go back to that, or give another --state-dir to count afresh"
        )
    return plan
