"""The control socket, through which other programs use a module that this one holds.

`requests` and `answers` are the wire format, which `client` and `server` share.
"""
