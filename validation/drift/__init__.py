"""`natal drift`: checks of the genetics against theory, and the experiments that need real genomes."""
