"""The Python interface. Its public names are those that `motifstream` exports."""
