"""The detector's counters for hosts and pairs, each judged against its own past peak.

`counter` has the rules of one counter, `table` stores the counters in a fixed amount of memory, and `walk`
passes edges through them. A *pair* here is directed: it is one source and one target. The settings come from
`motifstream.detection.hosts`, which also saves the fields of COUNTER, ENTRY and CLOCK in checkpoints, by
name.
"""
