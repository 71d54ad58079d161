"""A private name stays inside its package. import-linter checks the layers; see pyproject.toml."""

import ast
from collections import defaultdict
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "cdocore"
# The standard library's own public names that start with an underscore.
STANDARD = {"_replace", "_make", "_fields", "_asdict", "_getframe", "_exit"}
NUMBAS = ("compiling.py", "_cache")  # not ours; the engine checks that it is there


def private(name):
    return name.startswith("_") and not name.endswith("__") and name not in STANDARD


def trespasses(root):
    """List each private name that one package takes from another."""
    defined, used, found = defaultdict(set), [], []
    for path in sorted(root.glob("*/**/*.py")):
        package = path.relative_to(root).parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("cdocore."):
                _, home, *rest = node.module.split(".")
                names = [*rest, *(alias.name for alias in node.names)]
                found += [(path.name, n) for n in names if private(n) and home != package]
            elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[package].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[package].add(node.id)
            elif isinstance(node, ast.Attribute) and private(node.attr):
                if getattr(node.value, "id", "") in ("self", "cls"):
                    defined[package].add(node.attr)
                else:
                    used.append((package, path.name, node.attr))
    return found + [(file, name) for package, file, name in used if name not in defined[package]]


def test_no_package_uses_anothers_private_names():
    assert trespasses(SOURCE) == [NUMBAS]


def test_a_trespass_is_noticed(tmp_path):
    (tmp_path / "a").mkdir()
    code = "from cdocore.b._c import _d\nfrom cdocore.a._e import _f\nx._g\nx._h\ndef _h(): ..."
    (tmp_path / "a/one.py").write_text(code)
    assert [name for _, name in trespasses(tmp_path)] == ["_c", "_d", "_g"]
