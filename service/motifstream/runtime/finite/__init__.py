"""Runs over an input that ends: count, estimate and backtest."""
