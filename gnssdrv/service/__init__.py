"""`gnssdrv run`: a whole gateway from one file. It uses only the public `Receiver`.

`file` reads the file, `parts` lists what it can switch on, and `supervisor` keeps that running.
"""
