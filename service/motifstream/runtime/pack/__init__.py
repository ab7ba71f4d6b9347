"""The consumer group that decodes one topic into Arrow batches in another."""
