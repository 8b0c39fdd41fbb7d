"""Writes `docs/reference` from the classes."""
