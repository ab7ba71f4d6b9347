"""Takes the record batches that aiokafka has fetched, and turns them into columns."""
