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
SIGNAL_ONLY = "signal-only-key.csv"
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
        (
            "intensity,key,test,errors,leak\nVacuum,27,0,0,466289\nSignal,4859950,13489,147,\n"
            "decoy,72102,210,1,\n",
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
        (f"- {PLAN}", "key_1,key_2,test,errors,leak\n9,8,7,1,5\n", "test has only one"),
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


def result_of(line, text=None):
    return json.loads(run(f"{line} --json", text).stdout)


def test_the_output_says_which_bits_to_hash():
    assert "7173691: all detections under key, at every intensity" in run(SIGNAL_ONLY).stdout
    shown = run(f"{SIGNAL_ONLY} --key-from signal").stdout
    assert "6235645: all detections under key, at the intensity 0.5 alone" in shown
    assert "error rate     1.01% in the tests in X" in shown
    length, *terms = (int(each) for each in re.findall(r"(?m)^[a-z ]+  +(-?\d+) ", shown))
    assert length == pytest.approx(2.6e6, rel=0.02, abs=0)
    assert sum(terms) == pytest.approx(length, abs=3)
    assert "go into the hash" in " ".join(run("--help").stdout.split())


def test_released_fields_come_first():
    header, row, _ = run(f"run-hash.csv {PLAN}").stdout.splitlines()
    assert header.startswith(
        "run,length,has_key,score,attacks,leak,verification,amplification,union_bound,plans,alpha,"
        "eps_sec,eps_cor,proved,reason,raw_bits,key_intensities,error_rate"
    )
    assert row.split(",")[15:18] == ["4932079", "0.6 0.1 0.0", repr(148 / 13699)]


def test_a_leak_that_a_comma_split_gives_no_key():
    for outcome in follow("key-length leak-comma.csv --json"):
        assert "a leak of 466 bits is far below" in json.loads(outcome.stdout)["reason"]
        assert (lengths(outcome.stdout), "unused: 'note'" in outcome.stderr) == ([0], True)


def test_expected_counts_are_taken_on_request_and_marked():
    assert run("expected-counts.csv").status == 2
    counts = {
        "key": [1350000.4, 108400.2],
        "test": [150000.04, 12040.02],
        "errors": [1580.3, 150.1],
    }
    right = key_length(**counts, leak=150001, signals=3.2e9, estimate=True, **BLOCK_SETTINGS).length
    found = check_advice(
        "key-length expected-counts.csv --json", lambda out: lengths(out) in ([right], [0])
    )
    assert (lengths(found[0].stdout), json.loads(found[0].stdout)["estimate"]) == ([right], True)
    assert "this is no key" in run("expected-counts.csv --estimate").stdout


def test_each_side_may_have_its_own_basis_probability():
    result = result_of("two-basis-probabilities.csv")
    assert (result["pz"], result["pz_bob"], result["has_key"]) == (0.9, 0.5, True)


def test_a_sampled_run_is_told_what_describes_it():
    result = result_of("sampled-test-bits.csv")
    assert result["length"] == 0
    assert all(name in result["reason"] for name in ("sample_z", "sample_x", "z_test", "x_key"))


@pytest.mark.parametrize("name", ["plan-deep.json", "plan-broadcast.json"])
def test_a_malformed_plan_is_one_line(name):
    done = run(f"counts.csv --plan {name}")
    assert (done.status, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "no usable plan" in done.stderr
