"""The settings of the L89 R2.0."""
