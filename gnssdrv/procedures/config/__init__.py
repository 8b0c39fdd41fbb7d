"""Declarative configuration and the baud change.

A file named after a profile's `family` has that family's `KEYS`, `read` and `plan`.
"""
