"""From the arguments of `connect` to an open module."""
