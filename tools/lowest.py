"""Print the lowest version that pyproject.toml allows of each package, as constraints for pip."""

import re
import tomllib
from pathlib import Path
from typing import Any

# The other extras hold tools for working on firstwave, which no user needs.
EXTRAS_FOR_USERS = ("parquet", "dask")


def lowest_versions(project: dict[str, Any]) -> dict[str, str]:
    requirements = list(project["dependencies"])
    for extra in EXTRAS_FOR_USERS:
        requirements += project["optional-dependencies"][extra]
    names = {re.split(r"[^\w.-]", x)[0] for x in requirements}
    matches = (re.match(r"([\w.-]+)>=([\d.]+)", x) for x in requirements)
    floors = {match[1]: match[2] for match in matches if match}
    if missing := sorted(names - floors.keys()):
        raise SystemExit(f"pyproject.toml gives no lowest version (>=) for {', '.join(missing)}.")
    return floors


if __name__ == "__main__":
    text = (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    for name, version in lowest_versions(tomllib.loads(text)["project"]).items():
        print(f"{name}=={version}")
