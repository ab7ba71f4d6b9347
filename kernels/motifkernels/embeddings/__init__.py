"""The search over static pairs: it maps nodes to hosts, so repeated edges do not multiply its cost."""
