"""Ensembles, their storage and their analysis. Everything here returns tables and draws nothing."""
