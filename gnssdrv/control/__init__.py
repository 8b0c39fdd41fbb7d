"""The control socket, through which other programs use a module that this one holds."""
