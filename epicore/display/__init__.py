"""Figures, verdict boxes and explorers."""
