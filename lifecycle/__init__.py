"""Scenarios, presets, yearly conditions and the census: what every engine reads and writes."""
