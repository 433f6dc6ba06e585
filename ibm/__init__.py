"""The individual-based engines: the life cycle, fish by fish."""
