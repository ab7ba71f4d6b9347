"""Step 1: undoes compression, Avro and prefixes, and cuts messages into records."""
