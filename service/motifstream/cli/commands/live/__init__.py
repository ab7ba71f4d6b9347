"""The commands that work on a topic or a live stream. `shared` wires up the service for serve and demo."""
