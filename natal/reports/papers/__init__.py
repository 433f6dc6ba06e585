"""The figures and text of each paper, in a module or package named after its preset."""
