"""Step 3: finds the bytes of the wanted fields, as one column for each field."""
