"""Cuts time-ordered edges into windows to count, and turns the counts into estimates.

`cutter` makes the jobs and `totals` adds up their results. Nothing here does I/O or reads a clock.
"""
