"""The deterministic engines: the life cycle in an infinite population."""
