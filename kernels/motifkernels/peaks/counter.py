"""One exponentially decaying counter, and how it learns its own peak.

The counter is judged by the ratio (value + prior) / (peak + prior). The *prior* is a constant that keeps a
host with no history from alerting on a few edges. A period in which the value has risen above the peak is an
*excursion*, and its *height* is its highest ratio. An excursion is over once the ratio falls below half of
its height. It raises the peak only when it is over or has lasted a long time, so that the first part of an
attack does not make the rest look usual.

For example, take a prior of 3, a peak of 1 and a limit of 6. The edges a→b, a→c, a→d and a→e, all at time 0,
raise a's value to 1, 2, 3 and 4, which is an excursion of height 7/4. An edge an hour later finds that
excursion over, and the peak becomes 4. With 253 peers, the height would have been 64, which is an alert. A
`growth` of 2 would then have let the peak rise only to 2 × (1 + 3) − 3 = 5.
"""

import numpy as np

from motifkernels.arrays import signed
from motifkernels.jit import step
from motifkernels.peaks.table import PEAK_SHIFT, Record, decay

# The settings of one kind of counter.
RULE = np.dtype(
    [
        # The counter falls by a factor of e in 64 × 2^shift seconds.
        ("shift", np.int64),
        ("prior", np.float64),
        # A ratio of at least this is an alert.
        ("limit", np.float64),
        # When an excursion that alerted is over, it multiplies peak + prior by at most this.
        ("growth", np.float64),
        # An edge is judged only if its ratio is at least this fraction of the excursion's height. Otherwise a
        # host's ordinary edges would alert for as long as an attack takes to decay.
        ("crest", np.float64),
        # These three are for pairs. A pair alerts only at `room` times the heaviest pair that its source has
        # had, or that either host has had if `heeds_target`. This raises its limit by a factor of at most
        # `most_raised`.
        ("room", np.float64),
        ("heeds_target", np.bool_),
        ("most_raised", np.float64),
        # How long an excursion may last before it raises the peak anyway: `hold_minutes` if it is below the
        # limit, and `accept_minutes` from when it reaches the limit.
        ("hold_minutes", np.int64),
        ("accept_minutes", np.int64),
        # Until traffic has been seen for this long, every value raises the peak at once and none is judged.
        ("warm_up_ns", np.int64),
    ]
)
# A height is stored in 16 bits: the upper bits of a float32, without the sign. That is accurate to one part
# in 256, and packed heights compare in the same order as the ratios.
_HEIGHT_SHIFT = 15


@step
def _pack(ratio: float) -> int:
    return signed(np.float32(ratio).view(np.int32)) >> _HEIGHT_SHIFT


@step
def _unpack(height: int) -> float:
    return np.int32(signed(height) << _HEIGHT_SHIFT).view(np.float32)  # type: ignore[return-value]


@step
def age(counter: Record, rule: Record, then: int, now: int) -> None:
    """Decay a counter from second `then` to second `now`.

    If its excursion is over or has lasted long enough, the excursion ends and raises the peak.
    """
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
    """Add `amount` to a counter, start or extend its excursion, and return the ratio to judge the edge by.

    The result is 0 if the edge is not judged: when the value is within the peak, during the warm-up, and when
    the ratio is below `crest` times the excursion's height.
    """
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
