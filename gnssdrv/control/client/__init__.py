"""The target `unix://`: a module that a running service holds."""
