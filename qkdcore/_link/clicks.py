from .repeaterless import repeaterless_bound

__all__ = ["repeaterless_bound"]
