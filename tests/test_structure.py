"""The package's files form no circle, and no package uses another's underscored names.

The floors themselves are held by import-linter.
"""

import ast
from collections import defaultdict
from pathlib import Path

import networkx

ROOT = Path(__file__).parents[1]


def read_sources(root, package):
    """Map each module's name to its syntax tree. A package's own file is `package.__init__`."""
    files = (root / package).rglob("*.py")
    names = {file: ".".join(file.relative_to(root).with_suffix("").parts) for file in files}
    return {name: ast.parse(file.read_bytes()) for file, name in names.items()}


def imported_by(name, tree, modules):
    """Yield the modules that a file imports anywhere: in functions and for types too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            choices = [[alias.name] for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = name.split(".")[: -node.level] if node.level else []
            origin = ".".join([*above, *filter(None, [node.module])])
            choices = [[f"{origin}.{alias.name}", origin] for alias in node.names]
        else:
            continue
        for candidates in choices:
            files = [file for each in candidates for file in (each, f"{each}.__init__")]
            yield from [file for file in files if file in modules][:1]


def circles(sources):
    graph = networkx.DiGraph()
    for name, tree in sources.items():
        graph.add_edges_from((name, other) for other in imported_by(name, tree, sources))
    return [sorted(part) for part in networkx.strongly_connected_components(graph) if len(part) > 1]


def is_underscored(name):
    return name.startswith("_") and not name.endswith("_")


def defined_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def trespasses(sources):
    """List the uses of underscored names that only other packages of ours define."""
    owners = defaultdict(set)
    for name, tree in sources.items():
        for defined in filter(is_underscored, defined_in(tree)):
            owners[defined].add(name.split(".")[1])
    found = []
    for name, tree in sources.items():
        root, package = name.split(".")[:2]
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                if owners[node.attr] and package not in owners[node.attr]:
                    found.append(f"{name}: {node.attr}")
            elif isinstance(node, ast.ImportFrom) and not node.level:
                origin = node.module.split(".")
                if origin[0] == root and origin[1:2] != [package]:
                    found += [f"{name}: {a.name}" for a in node.names if is_underscored(a.name)]
    return sorted(set(found))


def test_no_two_files_import_each_other():
    assert circles(read_sources(ROOT, "brianeeg")) == []


def test_no_package_uses_the_underscored_names_of_another():
    assert trespasses(read_sources(ROOT, "brianeeg")) == []


def test_both_checks_find_what_is_hidden_in_functions_and_types(tmp_path):
    files = {
        "a/one.py": "if TYPE_CHECKING:\n    from toy.b import two\nclass A:\n    _secret = 1",
        "b/two.py": "def f(a):\n    from . import three\n    return a._secret",
        "b/three.py": "import toy.a.one\nfrom toy.a.one import _other",
        "b/four.py": "from toy.b.three import _own",
    }
    for name, text in files.items():
        (tmp_path / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "toy" / name).write_text(text)
    sources = read_sources(tmp_path, "toy")
    assert circles(sources) == [["toy.a.one", "toy.b.three", "toy.b.two"]]
    assert trespasses(sources) == ["toy.b.three: _other", "toy.b.two: _secret"]
