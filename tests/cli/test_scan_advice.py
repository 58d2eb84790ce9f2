"""What `qkdcore scan` suggests for a log leads to the log's own rate."""

import csv

import pytest
from advice import check_advice, follow

from qkdcore import key_rate


def rates(printed):
    return [float(row["rate"] or "nan") for row in csv.DictReader(printed.splitlines())]


@pytest.mark.parametrize(
    "text",
    [
        "Bit errors (%),phi (‰),f_ec\n3,50,1.16\n",
        "qber,Visibility (%),EC efficiency (%)\n0.03,90,116\n",
        "qber,phi,f_ec\n%,%,-\n3,5,1.16\n",
        "Parameter,Value,Unit\nQBER,3,%\nphi,5,%\nf,1.16,\n",
    ],
)
def test_advice_leads_to_the_right_rate(text):
    right = pytest.approx([key_rate("bb84", 0.03, px=0.05, f=1.16)], rel=1e-12, abs=0)
    check_advice("scan bb84 --q 0 --input -", lambda out: rates(out) == right, text)


def test_a_percentage_with_no_sign_is_not_advised_away():
    for outcome in follow("scan bb84 --q 0 --input -", "qber,px\n0.03,12\n"):
        assert not any(rate > 0 for rate in rates(outcome.stdout))


def test_the_noise_may_be_best():
    best, fixed = rates(follow("scan bb84 --p 0.1 --q best,0")[0].stdout)
    assert [best] == rates(follow("scan bb84 --p 0.1")[0].stdout)
    assert best > fixed == key_rate("bb84", 0.1)
