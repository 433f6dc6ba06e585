"""The papers, each a recipe over the general analyses. A recipe is the package named after its preset."""
