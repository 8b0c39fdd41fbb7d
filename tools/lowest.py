"""Prints the lowest declared version of each dependency: `python -m tools.lowest EXTRA...`."""

import re
import sys
import tomllib
from pathlib import Path


def main() -> None:
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for requirement in project["dependencies"] + [r for e in sys.argv[1:] for r in extras[e]]:
        floor = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
        if not floor:
            raise SystemExit(f"{requirement} declares no lowest version.")
        print(f"{floor[1]}=={floor[2]}")  # noqa: T201


if __name__ == "__main__":
    main()
