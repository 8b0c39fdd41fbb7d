"""Gathers the subjects that a Teseo III module has."""
