"""Representations of GL(d)."""

import pytest

from qkdcore._kernels.qudits import irreps


@pytest.mark.parametrize(("d", "n"), [(2, 9), (3, 7), (4, 5), (7, 3)])
def test_representations_fill_the_tensor_power(d, n):
    table, total = irreps.irreps(d, n), 0
    for shape in irreps.partitions(n, d):
        rest, _ = irreps.without_full_columns(shape, d)
        size = len(table[rest].start) - 1 if rest else 1
        assert size == irreps.dimension(shape, d)
        total += size * irreps.degeneracy(shape)
    assert total == d**n
