"""A model as it is written: symbols, checks of its input, and generated code."""
