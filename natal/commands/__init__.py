"""The commands. Each module lists its own in COMMANDS, and imports the heavy libraries only when one runs."""
