"""Counters of temporal motifs. They take arrays of edges and return numbers.

Start with `task`, which defines the input and the result, and `counting.count_task`, which is the entry
point. The examples in this package write an edge from a to b at time 3 as "a>b at 3". They use the tie rule
`strict`, under which the times of an instance must rise. Under `arrival`, edges of equal time count in the
order of their rows.
"""
