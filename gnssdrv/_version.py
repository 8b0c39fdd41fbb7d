"""The version, where the build and the command line read it without importing anything else."""

__version__ = "0.3.0"
