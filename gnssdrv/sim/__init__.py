"""Simulated modules."""
