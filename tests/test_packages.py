"""The rules of imports. The order of the packages is import-linter's job, in pyproject.toml."""

import ast
import re
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import mcrsim
from mcrsim._faces import names_in_face

ROOT = Path(mcrsim.__file__).parents[1]
PACKAGES = {
    ".".join(path.parent.relative_to(ROOT).parts): path
    for path in ROOT.glob("mcrsim/**/__init__.py")
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in ROOT.glob("mcrsim/**/*.py")
    if path.name not in ("__init__.py", "__main__.py")
}


def package_of(module):
    return module.rpartition(".")[0]


@cache
def tree_of(path):
    return ast.parse(path.read_text("utf-8"))


@cache
def face_of(package):
    """Each name that it offers, and the module in which that is defined."""
    return {name: source for source, name in imports_in(PACKAGES[package])}


def imports_in(path):
    """Those inside functions and those for type checking too."""
    for node in ast.walk(tree_of(path)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mcrsim"):
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith("mcrsim") for alias in node.names), path


def home_of(source, name):
    if f"{source}.{name}" in MODULES:
        return f"{source}.{name}"
    while source in PACKAGES and name in face_of(source):
        source = face_of(source)[name]
    return source


@cache
def modules_used_by(module):
    return {home_of(*each) for each in imports_in(MODULES[module])} & MODULES.keys()


def cimported_by(path):
    header = path.with_suffix(".pxd")
    lines = re.findall(r"cimport (.*)", header.read_text("utf-8")) if header.exists() else []
    return set(re.findall(r"\w+", " ".join(lines)))


def test_other_packages_import_only_what_a_face_names():
    """Cython insists that a class which a .pxd cimports is imported from the same module."""
    intrusions = [
        f"{module} takes {name} from {source}"
        for module, path in MODULES.items()
        for source, name in imports_in(path)
        if not module.startswith(f"{package_of(home_of(source, name))}.")
        and not (source in PACKAGES and name in face_of(source))
        and name not in cimported_by(path)
        and name != "__version__"
    ]
    assert intrusions == []


def test_a_face_says_what_its_package_is_for_and_names_only_what_is_used():
    users = [*MODULES.values(), PACKAGES["mcrsim"], ROOT / "mcrsim" / "__main__.py"]
    used = {each for path in users for each in imports_in(path)}
    for package, path in PACKAGES.items():
        assert ast.get_docstring(tree_of(path)), package
        for name in names_in_face(path.read_text("utf-8")) if package != "mcrsim" else ():
            assert (package, name) in used
            assert not name.startswith("_")
            assert getattr(import_module(package), name) is not None


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter({module: modules_used_by(module) for module in MODULES}).prepare()


def test_no_packages_import_each_other_in_a_circle():
    uses = {package: set() for package in PACKAGES}
    for module in MODULES:
        uses[package_of(module)] |= set(map(package_of, modules_used_by(module)))
    TopologicalSorter({package: used - {package} for package, used in uses.items()}).prepare()


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert PACKAGES.keys() <= set(listed)


def reachable_from(package):
    found, unread = set(), {module for module in MODULES if package_of(module) == package}
    while unread:
        found.add(module := unread.pop())
        unread |= modules_used_by(module) - found
    return found


def test_the_lifetime_simulation_and_the_prediction_share_parameters_and_no_logic():
    simulation, prediction = (f"mcrsim.lifetime.{half}" for half in ("simulation", "prediction"))
    shared = reachable_from(simulation) & reachable_from(prediction)
    assert shared - {"mcrsim._errors"} == {"mcrsim.design._upkeep", "mcrsim.design._coverage"}
    for module in shared:
        nodes = ast.walk(tree_of(MODULES[module]))
        assert not any(isinstance(node, ast.FunctionDef | ast.Lambda) for node in nodes)
