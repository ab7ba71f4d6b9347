"""The one shape that results take: named columns, which turn into data frames and text."""
