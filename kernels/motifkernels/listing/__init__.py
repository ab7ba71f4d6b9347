"""Goes through the instances one by one: to show them, or to credit their nodes."""
