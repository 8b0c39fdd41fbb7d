"""What all `PQTM` commands share."""


def refusals(address: str) -> dict[str, str]:
    """A command that the module cannot read is refused by a `PAIR001` for command 0."""
    return {
        f"{address},ERROR,1": "a parameter is wrong",
        f"{address},ERROR": "error code",
        "PAIR001,000,3": "the command is not supported",
        "PAIR001,000,4": "a parameter is wrong",
    }
