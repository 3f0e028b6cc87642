"""The models and parameter sets of the five papers, one module for each."""
