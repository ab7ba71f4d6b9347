"""The groups of options that several commands take, and how each option gets its value."""
