"""Numerical methods, one to a module, and the solution that they return."""
