"""The index of one window, which all counters share.

`prepare` builds it. `index` sorts the edges into lists by node and by link, and turns δ into ranges of edge
numbers. `weights` gives each edge its part of an instance's weight. Read `index` first.
"""
