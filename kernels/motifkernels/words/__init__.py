"""Counts the ways to pick one edge from each of several lists in time order, without listing them."""
