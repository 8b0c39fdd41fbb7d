"""Where a simulator is and when: a position, or a route from a file."""
