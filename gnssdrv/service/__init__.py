"""`gnssdrv run`: a whole gateway from one file. It uses only the public `Receiver`.

`file` reads the file, `parts` says how each table becomes a running part, and `supervisor` starts
them and keeps them running.
"""
