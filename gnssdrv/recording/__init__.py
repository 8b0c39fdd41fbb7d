"""Recording a session's traffic, and playing it back."""
