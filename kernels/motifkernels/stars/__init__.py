"""Counts the stars of four and more edges without listing them."""
