"""Saving a module's orbits, and loading them for a quicker start."""
