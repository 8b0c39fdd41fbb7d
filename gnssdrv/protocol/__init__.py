"""The wire protocol, without I/O or a clock."""
