"""Counts all 48 four-cycles, the bi-fans among them, without listing them."""
