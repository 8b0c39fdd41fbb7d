"""The ways to reach a simulator: in process, on a pty and on a TCP port."""
