"""What all counters share: the lists and the weights of one window."""
