"""A live conversation with one module."""
