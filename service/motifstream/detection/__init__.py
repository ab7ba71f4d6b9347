"""Scores counted windows against their history, and reports anomalies with the hosts behind them.

Start with `detector`. Nothing here does I/O or reads a clock.
"""
