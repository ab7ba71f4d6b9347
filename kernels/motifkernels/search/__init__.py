"""The backtracking counter (the paper's BT), which can count any motif, and its sampled form.

`route` plans the order in which a motif's edges are matched, `backtrack` follows that plan, and `counter`
runs it over the windows within a budget. Past the budget, `particles` estimates the rest by sampling, guided
by `lookahead`, `proposal` and `repeats`.
"""
