"""Print the lowest version of each dependency that pyproject.toml allows, as pip takes it."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    if not (bound := re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement)):
        raise SystemExit(f"{requirement} has no lower bound: write it as name>=version")
    print(f"{bound[1]}=={bound[2]}")
