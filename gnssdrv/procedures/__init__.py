"""Jobs of several commands."""
