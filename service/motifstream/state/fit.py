"""The settings that give a checkpoint its meaning."""

from dataclasses import replace

from motifstream.edges import State
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan
from motifstream.units import format_duration


def binding_settings(plan: Plan, topic: str) -> State:
    """By flag, as a user would type them."""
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
    """The plan to resume with: this one with the saved seed, unless it contradicts the saved settings."""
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
