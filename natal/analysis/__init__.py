"""General analyses that take any scenario."""
