"""The architecture, as docs/architecture.md draws it."""

import ast
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import vo_app

PACKAGE = Path(vo_app.__file__).parent
BASE = ["__version__", "arrays", "errors", "interrupts", "jit", "stopwatch"]
PURE = ["geometry", "solvers", "robust", "features", "sensors", "optimisation", "atlas", "tracking", "calibration"]
PURE += ["mapping", "solution", "slam"]
LAYERS = [*BASE, *PURE, "formats", "datasets", "evaluation", "display", "pipeline", "batches", "interface", "cli"]
LAYERS += ["__main__", "__init__"]
READ_ONLY = {"descriptors", "local_map", "point_cloud", "table"}
"""The modules of `atlas` that give no access to an atlas."""
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def layer_of(module):
    return module.parts[0].removesuffix(".py")


def nodes(module):
    return ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8")))


def imports(module):
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_imports_point_only_to_lower_layers():
    for module in MODULES:
        allowed = LAYERS[: LAYERS.index(layer_of(module)) + 1]
        assert not [name for name in imports(module) if name[0] == "vo_app" and name[1] not in allowed], module


def folder_of(name):
    """The folder that holds what a dotted name stands for, as a path from the package."""
    folder = Path()
    for part in name[1:]:
        if not (PACKAGE / folder / part).is_dir():
            break
        folder /= part
    return folder


def test_no_folders_import_each_other_in_a_cycle():
    graph = defaultdict(set)
    for module in MODULES:
        imported = {folder_of(name) for name in imports(module) if name[0] == "vo_app"}
        graph[module.parent] |= imported - {module.parent, Path()}
    del graph[Path()]  # The files at the top are layers of their own.
    assert len(list(TopologicalSorter(graph).static_order())) > 30


def test_the_tracker_knows_nothing_of_the_atlas_but_its_read_only_parts():
    names = (name for module in MODULES if layer_of(module) == "tracking" for name in imports(module))
    assert {name[2] for name in names if name[:2] == ["vo_app", "atlas"]} == READ_ONLY


def test_the_algorithms_import_nothing_for_files():
    for module in (module for module in MODULES if layer_of(module) in PURE):
        assert not {name[0] for name in imports(module)} & {"pathlib", "os", "sys", "io", "yaml", "json"}, module


def test_only_the_command_line_prints():
    printing = {layer_of(m) for m in MODULES if any(isinstance(n, ast.Name) and n.id == "print" for n in nodes(m))}
    assert printing == {"cli"}


def test_only_the_window_imports_open3d():
    users = [module for module in MODULES if any(name[0] == "open3d" for name in imports(module))]
    assert users and all(module.parent.name == "live" for module in users)


@pytest.mark.parametrize("name", vo_app.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(vo_app, name).__doc__


def test_the_wheel_lists_every_package():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    packages = {".".join(("vo_app", *module.parent.parts)) for module in MODULES}
    assert packages | {"vo_app.configs"} == set(project["tool"]["setuptools"]["packages"])
