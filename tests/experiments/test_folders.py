import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parents[2] / "experiments"


def test_no_import_cycle_joins_the_folders():
    uses = {}
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("experiments"):
                used = {f"{node.module}.{alias.name}".split(".")[1] for alias in node.names}
                uses.setdefault(own, set()).update(used - {own})
    order = list(graphlib.TopologicalSorter(uses).static_order())
    assert order.index("config") < order.index("running") < order.index("cli")
