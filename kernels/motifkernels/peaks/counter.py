"""One decaying counter, and how it learns its own peak.

The counter is judged by the ratio (value + prior) / (peak + prior), so the prior is what any host may do.
A time with a ratio above 1 is an excursion. It joins the peak only when it is over or has lasted, so the
first part of an attack does not excuse the rest.

With a prior of 3 and a peak of 1, edges to three new peers in one second make the values 1, 2 and 3, and an
excursion of height 1.5. An edge an hour later finds that excursion over, and the peak becomes 3. Had there
been 253 peers, the height of 64 would have been an alert, and would have taught only what `growth` allows.
"""

import numpy as np

from motifkernels.arrays import signed
from motifkernels.jit import step
from motifkernels.peaks.table import PEAK_SHIFT, Record, decay

RULE = np.dtype(
    [
        # The counter falls by a factor of e in 64 × 2^shift seconds.
        ("shift", np.int64),
        ("prior", np.float64),
        # The ratio that is an alert.
        ("limit", np.float64),
        # An alert that is over multiplies peak + prior by at most this.
        ("growth", np.float64),
        # An edge is judged only if the ratio is at least this part of the excursion's height. Otherwise a
        # host's ordinary edges would alert for as long as an attack takes to decay.
        ("crest", np.float64),
        # A pair alerts only at `room` times the heaviest pair that its source has had, and its target if
        # `heeds_target`. That may raise what it takes by a factor of `most_raised`, and no more.
        ("room", np.float64),
        ("heeds_target", np.bool_),
        ("most_raised", np.float64),
        # How long an excursion may last before it joins the peak: one below the limit, and an alert.
        ("hold_minutes", np.int64),
        ("accept_minutes", np.int64),
        # Until so much traffic has been seen, every value joins the peak at once and none is judged.
        ("warm_up_ns", np.int64),
    ]
)
# A height is kept as the upper bits of a float32, less the sign, which is exact to one part in 256.
_HEIGHT_SHIFT = 15


@step
def _pack(ratio: float) -> int:
    return signed(np.float32(ratio).view(np.int32)) >> _HEIGHT_SHIFT


@step
def _unpack(height: int) -> float:
    return np.int32(signed(height) << _HEIGHT_SHIFT).view(np.float32)  # type: ignore[return-value]


@step
def age(counter: Record, rule: Record, then: int, now: int) -> None:
    """Let time pass, and end the excursion if it is over or has lasted."""
    value, peak = counter.value * decay(then, now, rule.shift), counter.peak * 1.0
    if counter.height:
        minutes = now // 60 - then // 60
        height, base = _unpack(counter.height), peak + rule.prior
        is_over = 2 * (value + rule.prior) < height * base
        if is_over or minutes >= counter.minutes_left:
            if is_over and height >= rule.limit:
                value, height = min(value, peak), min(height, rule.growth)
            peak = height * base - rule.prior
            counter.height = 0
        else:
            counter.minutes_left = signed(counter.minutes_left) - minutes
    counter.value, counter.peak = value, peak * decay(then, now, signed(PEAK_SHIFT))


@step
def add(counter: Record, rule: Record, amount: float, traffic_ns: int) -> float:
    """Returns the ratio to judge this edge by, or 0 if it says nothing new."""
    counter.value += amount
    if counter.value <= counter.peak:
        return 0.0
    if traffic_ns < rule.warm_up_ns:
        counter.peak = counter.value
        return 0.0
    ratio = (counter.value + rule.prior) / (counter.peak + rule.prior)
    before, height = _unpack(counter.height), _pack(ratio)
    if height > counter.height:
        if before < rule.limit <= _unpack(height):
            counter.minutes_left = rule.accept_minutes
        elif not counter.height:
            counter.minutes_left = rule.hold_minutes
        counter.height = height
    return ratio if ratio >= rule.crest * before else 0.0
