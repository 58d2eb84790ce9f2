"""Tables of counts as people write them. Each gives its right length, or is refused."""

import json
import re
from pathlib import Path

import pytest
from advice import check_advice, follow

from qkdcore import Plan, key_length

CASES = Path(__file__).parents[1] / "data" / "cases" / "counts"
PLANNED, FREE = 1591079, 1516313  # of counts.csv, with plan.json and without
LEAK = 466289
PLAN = "--plan plan.json"
BLOCKS = "--intensities 0.5,0.12 --probabilities 0.75,0.25 --signals 3.2e9 --pz 0.75"
BLOCK_SETTINGS = {"intensities": [0.5, 0.12], "probabilities": [0.75, 0.25], "pz": 0.75}


@pytest.fixture(autouse=True)
def _among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def lengths(printed):
    return [json.loads(line)["length"] for line in printed.splitlines()]


def run(line, text=None):
    return follow(f"key-length {line}", text, steps=0)[0]


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("counts.csv", [FREE]),
        (f"counts.csv {PLAN}", [PLANNED]),
        (f"no-leak.csv {PLAN} --leak 466288.7", [PLANNED]),
        (f"no-leak.csv {PLAN} --leak '58287 bytes'", [PLANNED + LEAK - 8 * 58287]),
        (f"leak-bytes.csv {PLAN}", [PLANNED + LEAK - 8 * 58287]),
        (f"leak-bytes.csv {PLAN} --column 'leak=Leak (bytes)'", [PLANNED + LEAK - 8 * 58287]),
        ("leak-fraction.csv --leak 466288.7", [FREE]),
        ("epsilon.csv", [1374701]),
        ("thousands.csv", [FREE]),
        ("transposed.csv", [FREE]),
    ],
)
def test_cases_that_are_read_as_they_stand(line, right):
    done = run(f"{line} --json")
    assert (lengths(done.stdout), "warning" in done.stderr) == (right, False)


def test_a_run_may_be_named_with_a_hash():
    counts = {"key": [4860111, 72011, 22], "test": [13402, 199, 0], "errors": [151, 3, 0]}
    second = key_length(**counts, leak=470000, plan=Plan.load("plan.json")).length
    done = run(f"run-hash.csv {PLAN} --skip-bad")
    rows = [line.split(",")[:2] for line in done.stdout.splitlines()[1:]]
    assert rows == [["Monday", str(PLANNED)], ["#2", str(second)]]
    text = Path("run-hash.csv").read_text("utf-8").replace("#2", "# Tuesday")
    assert "commented out: lines 5, 6, 7" in run(f"- {PLAN}", text).stderr


def test_a_block_to_a_row():
    right = key_length(
        key=[[1350000, 108400], [1348100, 108950]],
        test=[[150000, 12040], [149700, 12110]],
        errors=[[1580, 150], [1602, 141]],
        leak=150000,
        signals=3.2e9,
        **BLOCK_SETTINGS,
    ).length.tolist()
    assert min(right) > 0
    for more in ("", "--column key=n_key_high,n_key_low"):
        assert lengths(run(f"one-row-per-block.csv {BLOCKS} --json {more}").stdout) == right


WIDE = "4859950,72102,27,13489,210,0,147,1,0,466289\n"


def wide(*parts, form="{name}_{part}"):
    names = [form.format(name=n, part=p) for n in ("key", "test", "errors") for p in parts]
    return ",".join([*names, "leak"]) + "\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (wide("signal", "decoy", "vacuum") + WIDE, ""),
        (wide("mu", "nu", "omega", form="{name} ({part})") + WIDE, ""),
        (wide("Signal", "Decoy", "Vacuum", form="{part} {name}") + WIDE, ""),
        (wide(1, 2, 3, form="{name}{part}") + WIDE, ""),
        (wide("mu1", "mu2", "mu3") + WIDE[:-1] + ",\n", ""),
        (wide("vac", "d", "s") + "27,72102,4859950,0,210,13489,0,1,147,466289\n", ""),
        (
            "c,b,a,d,e,f,g,h,i,leak\n27,72102,4859950,13489,210,0,147,1,0,466289\n",
            "--column key=a,b,c --column test=d,e,f --column errors=g,h --column errors=i",
        ),
        (
            "Mean photon number;Key bits;Test bits;Test errors;EC leakage (kbit)\n"
            "0;27;0;0;\n0,1;72.102;210;1;\n0,6;4.859.950;13.489;147;466,289\n",
            "",
        ),
        (
            "Quantity\tUnit\tSignal\tDecoy\tVacuum\nμ\tphotons/pulse\t0.6\t0.1\t0\n"
            "Probability\t%\t90\t8\t2\nKey\t\t4 859 950\t72 102\t27\nTest\t\t13 489\t210\t0\n"
            "Errors\t\t147\t1\t0\nLeak\tbit\t466 289\nPulses sent\t×10^6\t1000\n",
            "",
        ),
        ("key,4859950,72102,27\ntest,13489,210,0\nerrors,147,1,0\nleak,466289\n", ""),
        (
            "".join(
                f"{name} = {value}\n"
                for name, value in zip(
                    wide("signal", "decoy", "vacuum")[:-1].split(","),
                    WIDE[:-1].split(","),
                    strict=True,
                )
            ),
            "",
        ),
    ],
)
def test_other_layouts_of_the_same_run(text, options):
    done = run(f"- {PLAN} --json {options}", text)
    assert (lengths(done.stdout), "warning" in done.stderr) == ([PLANNED], False), done.stderr


def test_named_columns_follow_the_order_of_the_intensities():
    text = wide("signal", "decoy", "vacuum") + WIDE
    options = "--intensities 0,0.6,0.1 --probabilities 0.02,0.9,0.08 --signals 1e9 --pz 0.95"
    result = json.loads(run(f"- {options} --json", text).stdout)
    assert result["key"] == [27, 4859950, 72102]
    own = "mu_signal,mu_decoy,mu_vacuum,p_signal,p_decoy,p_vacuum,"
    text = f"{own}{wide('signal', 'decoy', 'vacuum')}0.6,0.1,0,0.9,0.08,0.02,{WIDE}"
    assert lengths(run("- --signals 1e9 --pz 0.95 --json", text).stdout) == [FREE]
    swapped = text.replace("0.6,0.1,", "0.1,0.6,")
    assert "do not fall" in run("- --signals 1e9 --pz 0.95", swapped).stderr


@pytest.mark.parametrize(
    ("line", "text", "cause"),
    [
        (f"no-leak.csv {PLAN} --leak 466.289", None, "thousands separator"),
        (f"no-leak.csv {PLAN} --leak 466,289", None, "thousands separator"),
        (f"no-leak.csv {PLAN} --leak 58kB", None, "'kB' is not known"),
        (f"- {PLAN}", wide(0, 1, 2) + WIDE, "is not clear"),
        (f"- {PLAN}", wide("s", "d", "v").replace("test_v", "test_w") + WIDE, "same intensities"),
        (f"- {PLAN}", "key_1,key_2,test,errors,leak\n9,8,7,1,5\n", "errors has only one"),
        (f"- {PLAN}", wide(1, 2, 3) + WIDE[:-2], "may be cut short"),
        (f"- {PLAN}", "key,9,8,7\ntest,99,99,99\nleak,5\nerrors,1,1,1", "may be cut short"),
        (f"- {PLAN}", "key (bit/s),test,errors,leak\n9,8,1,5\n", "key must be a count"),
        (f"- {PLAN}", "key,test,errors (%),leak\n9,8,1,5\n", "not a percentage"),
    ],
    ids=lambda value: value if value and "\n" not in value else "",
)
def test_what_leaves_doubt_is_refused_with_no_advice_that_gives_a_key(line, text, cause):
    first, *followed = follow(f"key-length {line} --json", text)
    assert (first.status, first.stdout, first.stderr.count("\n")) == (2, "", 1)
    assert cause in first.stderr
    assert not any(any(lengths(each.stdout)) for each in followed)


@pytest.mark.parametrize(
    "header",
    [
        "n_Z,n_X,m_X,Syndrome (bits),key_rate",
        "key,test,wrong,lambda_EC,errors_z",
        "Z,X,X errors,Disclosed bits,Key length",
    ],
)
def test_all_advice_leads_to_the_right_length(header):
    text = f"{header}\n4859950,13489,147,466289,50\n72102,210,1,,0\n27,0,0,,0\n"
    check_advice(f"key-length - {PLAN} --json", lambda out: lengths(out) in ([PLANNED], [0]), text)


def test_the_account_names_what_was_read_assumed_and_left():
    text = Path("counts.csv").read_text("utf-8").replace("leak", "Leak (bits)")
    text = re.sub(r"(?m)(?<=pz)$", ",QBER,Gain", re.sub(r"(?m)^(0.*)$", r"\1,0.01,0.005", text))
    read, default, unused = run("- --eps-cor 1e-15 --pass Gain", text).stderr.splitlines()
    assert read == (
        "read: intensity, probability, key, test, errors, signals, pz from the columns of those "
        "names; leak from 'Leak (bits)'"
    )
    assert ("eps_sec = 1e-10" in default, "eps_cor" in default) == (True, False)
    assert unused == "unused: 'QBER' (--pass silences a column)"
