"""One file for each consumer of a receiver's data."""
