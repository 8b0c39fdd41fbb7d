"""Fuzzing with atheris. `python -m tests.fuzz --help` tells how to run it."""
