"""Step 5: turns the chosen columns into edges, alike for Kafka, files and the library."""
