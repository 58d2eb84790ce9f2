"""Logs of devices and outputs of simulators: their names, their units and their dead links."""

import io
import math
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qkdcore import scan

LOGS = Path(__file__).parents[1] / "data" / "scan" / "logs"


def h(x):
    return -x * math.log2(x) - (1 - x) * math.log2(1 - x)


def rate(p, px=None, f=1.0):
    return 1 - h(p if px is None else px) - f * h(p)


def read(source, protocol="bb84", **options):
    """Return the result at q = 0, and the warnings as one text."""
    source = io.StringIO(source) if isinstance(source, str) else source
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = scan(protocol, input=source, **{"q": 0} | options)
    assert all(each.filename == __file__ for each in caught)
    return result, "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("name", "options", "rates", "warning"),
    [
        ("phase-column.csv", {}, [0.717119, 0.515416], "--column px=phi"),
        ("phase-column.csv", {"columns": {"px": "phi"}}, [0.664168, -0.123583], None),
        ("phase-column.csv", {"pass_through": "phi"}, [0.717119, 0.515416], None),
        ("phase-column-savetxt.csv", {}, [0.515416], "--column px=phiX"),
        ("phase-column-savetxt.csv", {"columns": {"px": "phiX"}}, [-0.123583], None),
        ("phase-names.csv", {"columns": {"px": "e_ph"}}, [rate(0.031, 0.3)], None),
        ("visibility.csv", {}, [0.717119], "px may be (1 - V)/2"),
        ("visibility.csv", {"columns": {"visibility": "Visibility"}}, [0.248719], None),
        ("f-ec.csv", {}, [0.838414], "--column f=f_ec"),
        ("f-ec.csv", {"columns": {"f": "f_ec"}}, [0.773779], None),
        ("two-qber-columns.csv", {"columns": {"p": "qber_tapped"}}, [-0.622556], None),
        ("basis-probability-px.csv", {"pass_through": ["Px"]}, [0.717119], None),
        ("gain-column-q.csv", {"pass_through": ["Q"]}, [0.611216], None),
        ("torn-last-line.csv", {"skip_bad": True}, [0.601235, math.nan], "may be cut short"),
        ("link-down-zero.csv", {}, [0.611216, 1], "1 of 2 rows (line 3) have p = 0"),
        ("outage-rows.csv", {"skip_bad": True}, [0.611216, *[math.nan] * 3, 0.601235], "3 of 5"),
        ("percent-unlabelled.csv", {}, [rate(0.42), rate(0.38)], "0.42 means 0.42%"),
        ("average-row.csv", {}, [0.717119, 0.515416, 0.611216], "'Average' marks a row of"),
        ("average-row.csv", {"skip_bad": True}, [0.717119, 0.515416, math.nan], "'Average'"),
        ("format-sections.xlsx", {}, [0.062009], None),
        ("escaped-return.xlsx", {}, [0.062009], None),
        ("space-after-quote.csv", {}, [0.062009], None),
        ("spaces.dat", {}, [0.717119, 0.611216], None),
        ("repeated-header.csv", {}, [0.601235, 0.611216], None),
        ("comment-midfile.csv", {}, [0.601235, 0.611216], None),
    ],
)
def test_sample_logs(name, options, rates, warning):
    result, told = read(LOGS / name, **options)
    assert result["rate"] == pytest.approx(rates, abs=1e-6, nan_ok=True)
    assert result["has_key"].tolist() == [each > 0 for each in rates]
    assert warning in told if warning else told == ""
    assert "_x000D_" not in str(result)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("phase-names.csv", {}, "px is also in column 3 (phase_error); choose one with --column"),
        ("two-qber-columns.csv", {}, "--column p=qber_quiet or --column p=qber_tapped"),
        ("torn-last-line.csv", {}, "line 3, column 2 (qber): the line stops at '0.0'"),
        ("outage-rows.csv", {}, "3 of 5 rows (lines 3, 4, 5) cannot be read; --skip-bad"),
        ("above-half.csv", {}, "got 0.5213; a dead link reads about 0.5"),
        ("visibility.csv", {"columns": {"px": "Visibility"}}, "--column visibility=Visibility"),
        ("f-ec.csv", {"columns": {"f": "fe"}}, "no column is named 'fe'"),
        ("f-ec.csv", {"columns": {"f_ec": "f"}}, "'f_ec' is no setting"),
        ("f-ec.csv", {"columns": {"p": "time", "qber": "qber"}}, "p is given two columns"),
        ("f-ec.csv", {"columns": {"p": "qber", "px": "qber"}}, "cannot both hold p and hold px"),
        ("f-ec.csv", {"columns": {"f": "f_ec"}, "pass_through": "f_ec"}, "cannot both pass"),
        ("f-ec.csv", {"pass_through": "Q"}, "no column is named 'Q'"),
    ],
)
def test_sample_logs_that_are_refused(name, options, message):
    with pytest.raises(ValueError, match=re.escape(message)) as caught:
        read(LOGS / name, **options)
    assert "%" not in str(caught.value)


@pytest.mark.parametrize(
    "name",
    [
        *("phase_error", "qber_phase", "e_ph", "Phase Error Rate", "PhaseErrorRate", "e_{ph}"),
        *("phase-flip rate", "phase_qber", "ph_err", "e1_ph", "e_phase", "phase_err_ub"),
        *("Estimated phase error rate", "X-basis error rate", "error_rate_x", "δ_ph", "e^{ph}"),
    ],
)
def test_plain_names_of_the_phase_error_rate(name):
    for header, cell in ((name, "0.3"), (f"{name} [%]", "30")):
        result, told = read(f"qber,{header}\n0.031,{cell}\n")
        assert (result["px"].tolist(), result["has_key"].tolist(), told) == ([0.3], [False], "")


@pytest.mark.parametrize(
    ("setting", "names"),
    [
        ("px", ["phi", "phiX", "phi_Z", "phiz_u", "φ", "ϕ_X", "$\\phi_Z$", "PHIX", "ex", "E_X"]),
        ("px", ["e1", "e_1^U", "e1x", "e_p", "eXX", "Qx", "PER", "phase", "phase_errors", "errX"]),
        ("px", ["QBER_DA", "qber_x_decoy", "QBERx1", "x_error", "test_qber", "bob_phase_error"]),
        ("px", ["px (measured)", "Phasenfehler", "QBER (X basis, signal)", "eph_alice"]),
        ("visibility", ["V", "vis", "Vis_X", "Visibility (%)", "fringeVisibility", "visibilité"]),
        ("f", ["f_ec", "fEC", "EC efficiency", "reconciliation_efficiency", "inefficiency"]),
    ],
)
def test_names_that_may_mean_a_setting(setting, names):
    for name in names:
        result, told = read({"qber": [0.031], name: [0.3]})
        assert result["px"].tolist() == [0.031]
        assert re.search(f"--column '?{setting}={re.escape(name)}", told), name


def test_other_columns_get_no_warning():
    names = "time,index,max,qber_max,SKL,nX,mX,sX1,PxA,QBERI,Pec,P1,loss (dB),phase (rad),Voltage"
    assert read(f"qber,{names},phase\n0.03,{'0.1,' * len(names.split(','))}warm-up\n")[1] == ""


def test_a_simulator_whose_key_basis_is_x():
    text = "# dt,SKL,QBERx,phiX,QBERI,Px\n2.2e+02,0.0e+00,4.0e-02,3.0e-01,5.0e-03,7.6e-01\n"
    with pytest.raises(ValueError, match="--column p=QBERx"):
        read(text)
    with pytest.raises(ValueError, match="if Px is no setting, say --pass Px"):
        read(text, columns={"p": "QBERx"})
    assert "--column px=phiX" in read(text.replace("7.6e", "1.6e"), columns={"p": "QBERx"})[1]
    result, told = read(text, columns={"p": "QBERx", "px": "phiX"})
    assert result["rate"] == pytest.approx([rate(0.04, 0.3)], abs=1e-14)
    assert (result["input_Px"], told) == (["7.6e-01"], "")


def test_a_unit_may_be_given_with_the_name():
    columns = {"p": "qber (%)", "visibility": "V %"}
    result, told = read("qber,V\n0.42,98\n1.5,90\n", columns=columns)
    assert (result["p"].tolist(), told) == ([0.0042, 0.015], "")
    assert result["px"] == pytest.approx([0.01, 0.05], abs=1e-16)
    assert read("qber,V\n1.5,99.5\n", columns=columns)[1] == ""


def test_zeros_and_fractions_are_doubted_in_memory_too():
    frame = pd.DataFrame({"qber": [0.03, 0.0, 0.0], "phase_error": [0.0, 0.03, 0.03]})
    told = read(frame)[1]
    assert "2 of 3 rows (rows 2, 3) have p = 0" in told
    assert "1 of 3 rows (row 1) have px = 0" in told
    assert "every value is at most 0.5" in read({"QBER (%)": [0.12, 0.2]})[1]
    assert read({"p": np.linspace(0.01, 0.49, 49)})[1] == ""


@pytest.mark.parametrize("cell", ["-1", "999", "NaN", "inf", "null", "--", "1", "#N/A", "<0.01"])
def test_a_sentinel_is_no_measurement(cell):
    for text in (f"qber,px\n0.03,0.03\n{cell},0.03\n", f"qber,px\n0.03,0.03\n0.03,{cell}\n"):
        result, _ = read(text, skip_bad=True)
        assert result["has_key"].tolist() == [True, False]
        assert cell in result["problem"][1]


def test_a_lost_phase_error_rate_is_not_replaced_by_p():
    for text, columns in (("qber,e_ph\n.03,.3\n.03,\n", None), ("qber,a\n.03,\n", {"px": "a"})):
        with pytest.raises(ValueError, match="px is empty"):
            read(text, columns=columns)
        assert read(text, columns=columns, px=0.2)[0]["px"][-1] == 0.2
    with pytest.raises(ValueError, match="px is empty"):
        read([{"qber": 0.03, "e_ph": 0.3}, {"qber": 0.03}])


@pytest.mark.parametrize(("name", "value"), [("px", 0.04), ("QBER X", 0.04), ("f", 1.2)])
def test_a_gap_under_our_own_name_takes_the_default_with_a_warning(name, value):
    frame = pd.DataFrame({"p": [0.03, 0.03], name: [value, np.nan]})
    for source in (frame, frame.convert_dtypes(), frame.to_csv(index=False)):
        result, told = read(source)
        assert result["rate"][1] == pytest.approx(rate(0.03), abs=1e-14)
        assert "is empty though other rows have it" in told
        assert read(source, skip_bad=True)[0]["has_key"].tolist() == [True, False]


def test_bb84_rows_need_no_py():
    text = "protocol,p,y\nbb84,0.03,\nsix-state,0.03,0.04\n"
    assert (
        read(text, None, columns={"py": "y"})[1] == read(text.replace(",y", ",py"), None)[1] == ""
    )


def test_skipped_rows_keep_their_text_and_resume(tmp_path):
    text = "problem,protocol,p,px,m\na,,NA,,\nb,,0.1,0.1,1:2\nc,6state,0.1,0.3,2\nd,,0.1,0.1,0\n"
    result, _ = read(text, skip_bad=True)
    assert result["input_problem"] == list("abcd")
    assert [bool(each) for each in result["problem"]] == [True, False, True, True]
    assert "no state has" in result["problem"][2]
    assert result["rate"][1] == scan("bb84", 0.1, m=[1, 2], q=0)["rate"][0]
    out = tmp_path / "out.csv"
    read(text, skip_bad=True, output=out)
    whole, written = out.read_bytes(), pd.read_csv(out)
    assert written["has_key"].tolist() == [False, True, False, False]
    assert written["rate"].isna().tolist() == [True, False, True, True]
    for size in range(0, len(whole), 23):
        out.write_bytes(whole[:size])
        assert "lower bounds" not in read(text, skip_bad=True, output=out, workers=1 + size % 2)[1]
        assert out.read_bytes() == whole


def test_a_log_of_nothing_but_bad_rows(tmp_path):
    assert not read("qber\nNA\nNA\n", skip_bad=True)[0]["has_key"].any()
    read("qber\nNA\nNA\n", skip_bad=True, output=tmp_path / "out.csv", workers=2)
    assert pd.read_csv(tmp_path / "out.csv")["has_key"].tolist() == [False, False]


@pytest.mark.parametrize(
    ("name", "bits"),
    [("sifted", 2.5), ("SiftedRate(kbps)", 2500), ("sifted [Mbit/s]", 2.5e6), ("siftKbps", 2500)],
)
def test_sifted_bits_per_second_give_secret_bits_per_second(name, bits):
    text = f"qber,{name}\n0.03,2.5\n0.2,2.5\n"
    result, told = read(text, columns={"sifted_rate": name})
    assert result["secret_bits_per_second"] == pytest.approx(
        [bits * rate(0.03), 0], rel=1e-13, abs=0
    )
    assert (result["sifted_rate"].tolist(), told) == ([bits, bits], "")


@pytest.mark.parametrize("cell", ["", "-1", "inf", '"12,345"'])
def test_a_sifted_rate_is_read_only_on_request(cell):
    text = f"qber,sifted_rate\n0.03,{cell}\n"
    assert "secret_bits_per_second" not in read(text)[0]
    with pytest.raises(ValueError, match=r"line 2, column 2 \(sifted_rate\)"):
        read(text, columns={"sifted_rate": "sifted_rate"})


@pytest.mark.parametrize("name", ["px (dB)", "phase error (×10^2)", "f (Hz)"])
def test_a_symbol_with_a_wrong_unit_is_told_of_and_never_offered(name):
    result, told = read(f"qber,{name}\n0.03,0.2\n")
    assert result["rate"] == pytest.approx([rate(0.03)], abs=1e-14)
    assert "only passes through" in told
    assert "--column" not in told


def test_a_remark_in_brackets_is_no_unit():
    assert read("QBER (Bob)\n0.03\n", columns={"p": "QBER (Bob)"})[1] == ""
    result, told = read("QBER (tapped)\n0.03\n", columns={"p": "QBER (tapped)"})
    assert (result["p"].tolist(), "taken for a remark" in told) == ([0.03], True)
    assert read("e (‰)\n30\n", columns={"p": "e"})[0]["p"].tolist() == [0.03]
    with pytest.raises(ValueError, match="'x100' is not known"):
        read("e (x100)\n0.3\n", columns={"p": "e"})
