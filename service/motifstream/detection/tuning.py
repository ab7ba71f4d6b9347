"""What an operator may change about the detector."""

from dataclasses import dataclass

# A motif alerts when its score reaches this. Sensitivity moves the scores, so alert rules never change.
THRESHOLD = 1.0


@dataclass(frozen=True)
class Tuning:
    # Divides the margin between the top of the usual range and an alert.
    sensitivity: float = 1.0
    # Counted windows to learn from before any is scored.
    warm_up: int = 30
    # Alerting windows after which a level is taken to be the new normal.
    accept_after: int = 60
