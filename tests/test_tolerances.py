"""`pytest.approx` allows an absolute 1e-12 by default, which hides small values."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_approx_states_its_absolute_tolerance():
    calls = [
        (f"{path.relative_to(ROOT)}:{node.lineno}", {keyword.arg for keyword in node.keywords})
        for folder in ("tests", "bench")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "approx"
    ]
    assert len(calls) > 100
    assert [place for place, keywords in calls if "abs" not in keywords] == []
