from collections.abc import Callable
from typing import Any

def checked_fields(
    arguments: dict[str, Any],
    checks: list[tuple[str, Any, Callable[[str, object], object]]],
    fields: list[Any],
) -> list[Any]: ...
def have_types(
    arguments: dict[str, Any], names: tuple[str, ...], types: frozenset[type]
) -> bool: ...
