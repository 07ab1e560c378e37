"""Prints the oldest versions that pyproject.toml allows, for pip.

python -m tools.oldest_requirements
"""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    print(*(name.replace(">=", "==") for name in project["dependencies"] + project["optional-dependencies"]["ros"]))
