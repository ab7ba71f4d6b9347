"""Step 2: finds the records inside the envelopes of shippers and cloud services."""
