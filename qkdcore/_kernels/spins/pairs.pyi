def pair_entropy(
    m: int,
    c: float,
    s: float,
    first: tuple[float, float],
    second: tuple[float, float],
    tolerance: float,
    max_work: float,
) -> float | None: ...
