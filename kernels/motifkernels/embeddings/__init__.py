"""Counts any motif by searching the static graph, so that repeated edges do not multiply the cost.

Here a *node* belongs to the motif and a *host* to the data. An *embedding* gives each node its own host. It
thereby gives each edge of the motif a list of edges in the window, and the word counter of `words.scan`
counts the instances on those lists without listing them.

`terms` removes the motif's leaves from the search, `walk` lists the embeddings, and `counter` adds up their
counts. `cost` predicts the work, which `choice` compares with that of backtracking.
"""
