"""One module a command, each with SUMMARY, TAKES_FILES, OPTIONS and run()."""
