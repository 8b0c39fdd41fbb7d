"""The simulated L89 R2.0."""
