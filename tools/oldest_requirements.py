"""Prints the oldest versions that pyproject.toml allows, for pip.

python -m tools.oldest_requirements
"""

import tomllib
from pathlib import Path


def main() -> None:
    """Print the dependencies and those of the extra `ros` on one line, each pinned to its lower bound."""
    pyproject = Path(__file__).parents[1] / "pyproject.toml"
    project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["ros"]
    print(" ".join(requirement.replace(">=", "==") for requirement in requirements))


if __name__ == "__main__":
    main()
