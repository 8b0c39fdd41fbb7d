"""The end of the control socket that holds the module."""
