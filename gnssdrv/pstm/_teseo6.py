"""Gathers the subjects that only Teseo VI has."""
