"""Step 4: chooses the source, destination and time, by options, presets, names and then values."""
