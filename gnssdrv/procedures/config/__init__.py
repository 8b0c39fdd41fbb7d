"""Declarative configuration and the baud change.

`draft.py` explains how a plan is made, and `apply.py` how it is carried out. Each profile's
`family` has a folder, whose `planner.py` holds `KEYS` (the command that each key needs), `read`
and `plan`.
"""
