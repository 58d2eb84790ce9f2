"""Other libraries on the same problems: their values must agree with ours."""

import functools
import itertools
import math

import baseline
import numpy as np
import pytest
import qics
import qutip
from qutip import piqs
from scipy import sparse

import qkdcore


@pytest.mark.parametrize("m", [50, pytest.param(500, marks=pytest.mark.slow)])
def test_qutip(benchmark, report, m):
    """Only QuTiP's entropy step is timed; it is handed the finished blocks."""
    p, q = 0.129379, 0.32656
    blocks = [degeneracy * block for degeneracy, block in baseline.mixture_blocks(p, m, q)]
    state = qutip.Qobj(sparse.block_diag(blocks, format="csr"))
    states = baseline.eve_state(p, q, 1), baseline.eve_state(p, q, -1)
    ours = benchmark(qkdcore.mixture_entropy, *states, m)
    error = abs(piqs.entropy_vn_dicke(state) / math.log(2) - ours)
    report(error, 1e-9, lambda: piqs.entropy_vn_dicke(state), "QuTiP", rounds=1)


def kron(factors):
    return functools.reduce(np.kron, factors)


def minimise_over_attacks(protocol, p, m, q):
    """Return the least H(X|E) in bits over all states of m pairs with the observed statistics."""
    x, z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
    # Each is +1 where Alice and Bob agree. Y ⊗ Y is real, and takes a sign on the Bell state.
    checks = [np.kron(z, z), np.kron(x, x)]
    if protocol == "six-state":
        checks.append(checks[0] @ checks[1])
    observed = [(np.eye(4), 1.0)] + [(check, 1 - 2 * p) for check in checks]
    products = list(itertools.product(observed, repeat=m))

    # One Kraus operator for each public syndrome. Its output is (key bit, syndrome, the pairs); the
    # noisy bits and Alice's raw bits together fix her flips, so those need no register.
    size, syndromes = 4**m, 2 ** (m - 1)
    kraus = np.zeros((syndromes, 2, syndromes, size, size))
    for noisy in itertools.product((0, 1), repeat=m):
        syndrome = sum((bit ^ noisy[0]) << i for i, bit in enumerate(noisy[1:]))
        roots = [np.sqrt([q, 1 - q] if bit else [1 - q, q]).repeat(2) for bit in noisy]
        kraus[syndrome, noisy[0], syndrome] = np.diag(kron(roots))

    vector = qics.vectorize.mat_to_vec
    rows = [np.append(0, vector(kron([check for check, _ in row]))) for row in products]
    model = qics.Model(
        c=np.eye(1 + size**2, 1),
        A=np.array(rows),
        b=np.array([[math.prod(value for _, value in row)] for row in products]),
        cones=[qics.cones.QuantKeyDist(list(kraus.reshape(syndromes, -1, size)), 2)],
    )
    solution = qics.Solver(model, verbose=0).solve()
    assert solution["sol_status"] in ("optimal", "near_optimal")
    return solution["p_obj"] / math.log(2)


@pytest.mark.parametrize("m", [1, 2])
@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_qics(benchmark, report, protocol, m):
    """QICS searches all attacks, so agreement shows that independent errors are Eve's best."""
    ours = benchmark(qkdcore.entropies, protocol, 0.12, m=m, q=0.25).eve

    def theirs():
        return minimise_over_attacks(protocol, 0.12, m, 0.25)

    report(abs(theirs() - ours), 1e-7, theirs, "QICS", rounds=3)
