"""The `mesa` engine: every egg is an agent, and meets every hazard in turn.

It is the check on `ibm`, so it takes none of that engine's shortcuts and none of its code.
"""
