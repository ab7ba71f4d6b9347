"""Runs over an input that ends: counts, estimates, the analyses and the backtest.

Start with `study`. `batch` has the loop that cuts windows and keeps the executor busy.
"""
