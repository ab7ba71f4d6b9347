"""The backtracking counter (BT) for any motif, and its sampled form."""
