"""The commands that read files and then end. `shared` has what they do alike."""
