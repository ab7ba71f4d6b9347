"""The long-running service behind serve and demo."""
