"""Checkpoints: their bytes, their directory, and the settings that they are bound to."""
