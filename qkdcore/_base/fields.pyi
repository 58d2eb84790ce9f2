from typing import Any

from .checks import Check

def checked_fields(
    arguments: dict[str, Any], checks: list[tuple[str, Any, Check]], fields: list[Any]
) -> list[Any]: ...
def have_types(
    arguments: dict[str, Any], names: tuple[str, ...], types: frozenset[type]
) -> bool: ...
