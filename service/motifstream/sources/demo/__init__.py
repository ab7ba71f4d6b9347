"""Generated traffic as a source."""
