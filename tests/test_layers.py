"""The architecture, as docs/architecture.md draws it."""

import ast
import tomllib
from pathlib import Path

import pytest

import vo_app

PACKAGE = Path(vo_app.__file__).parent
BASE = ["__version__", "arrays", "errors", "interrupts", "jit"]
PURE = ["geometry", "solvers", "robust", "features", "sensors", "atlas", "odometry", "mapping"]
LAYERS = [*BASE, *PURE, "formats", "datasets", "evaluation", "display", "pipeline", "batches", "interface", "cli"]
LAYERS += ["__main__", "__init__"]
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
