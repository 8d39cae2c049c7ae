"""The rules of docs/contributing.md that can be read off the source."""

import ast
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Each may import only those after it.
PACKAGES = ["experiments", "twolevel", "parsing", "indexes"]
SOURCES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes())
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def _imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    upward = []
    for path, tree in SOURCES.items():
        above = PACKAGES[: PACKAGES.index(path.partition("/")[0])]
        if not path.startswith(("experiments/", "twolevel/cli/", "twolevel/__main__")):
            above = [*above, "twolevel.cli"]
        prefixes = tuple(f"{package}." for package in above)
        upward += [(path, name) for name in _imports(tree) if f"{name}.".startswith(prefixes)]
    assert len(SOURCES) > 100 and upward == []


def test_the_layers_inside_twolevel_are_those_of_the_manual():
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    table = page.partition("| in `twolevel/` | job |")[2].partition("\n\n")[0].splitlines()[2:]
    cells = [re.findall(r"`(\w+)", row.split("|")[1]) for row in table]
    layers = {name: number for number, names in enumerate(cells) for name in names}
    upward = []
    for path, tree in SOURCES.items():
        package, own, *_ = path.removesuffix(".py").split("/")
        if package == "twolevel" and own not in ("__init__", "__main__", "blocks"):
            used = {name.split(".")[1] for name in _imports(tree) if name.startswith("twolevel.")}
            upward += [
                (path, name) for name in used - {"__version__"} if layers[name] < layers[own]
            ]
    assert upward == []


def _folder_of(module):
    """A module at the top of a package stands alone, and `indexes/jit/` is one folder."""
    parts = module.removesuffix(".py").replace("/", ".").split(".")
    while not (ROOT.joinpath(*parts).is_dir() or "/".join(parts) + ".py" in SOURCES):
        parts.pop()
    if parts[-1] == "__init__" or (len(parts) > 2 and not ROOT.joinpath(*parts).is_dir()):
        parts.pop()
    return "/".join(parts[:2] if parts[1:2] == ["jit"] else parts)


def test_no_import_cycle_joins_the_folders():
    uses = {}
    for path, tree in SOURCES.items():
        ours = {_folder_of(name) for name in _imports(tree) if name.split(".")[0] in PACKAGES}
        # A package's own `__init__.py` holds its version, and imports the rest lazily.
        uses.setdefault(_folder_of(path), set()).update(ours - {_folder_of(path), *PACKAGES})
    order = list(graphlib.TopologicalSorter(uses).static_order())
    assert order.index("twolevel/queries/locate") < order.index("twolevel/queries/align")


def test_numbas_private_interfaces_are_in_one_module():
    users = {
        path
        for path, tree in SOURCES.items()
        for name in _imports(tree)
        if name.startswith(("numba.core", "numba.cpython", "numba.np", "numba._"))
    }
    assert users == {"indexes/jit/lowering/numba_internals.py"}


def test_only_index_py_touches_an_indexs_private_parts():
    (index,) = (
        node
        for node in SOURCES["twolevel/index.py"].body
        if isinstance(node, ast.ClassDef) and node.name == "Index"
    )
    names = {getattr(node, "name", None) or getattr(node, "attr", "") for node in ast.walk(index)}
    private = {name for name in names if name.startswith("_") and not name.endswith("__")}
    touched = [
        f"{path}:{node.lineno} {node.attr}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private and path != "twolevel/index.py"
        if ast.unparse(node.value) not in ("self", "cls")
    ]
    assert "_engine" in private and touched == []


def test_the_tests_mirror_the_source():
    """tests/ itself stands for twolevel/."""
    across = {"formats", "install", "plugins", "released"}
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    strays = [
        str(folder)
        for folder in folders
        if not (ROOT / "twolevel" / folder).is_dir() and str(folder) not in across
        if not (folder.parts[0] in PACKAGES and (ROOT / folder).is_dir())
    ]
    assert strays == []
