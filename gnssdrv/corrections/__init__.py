"""RTCM frames out of a module, and corrections into it. A file is imported only when it is used."""
