"""Logs as loggers leave them, and tables in memory, read with columns that are not QKD's."""

import io
import math
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qkdcore._base import checks
from qkdcore._tables import Column, Reading, layout, read_table

COLUMNS = [
    Column("share", checks.error_rate),
    Column("other", checks.error_rate, fill=math.nan),
    Column("count", checks.block_length, whole=True, fill=1, measured=False),
]


def read(source, **options):
    """Return the table, and the warnings as one text."""
    source = io.StringIO(source, newline="") if isinstance(source, str) else source
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_table(source, COLUMNS, Reading(**options))
    return table, "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    "text",
    [
        "t,share\na,0.031\n# restart, again\n// note\n% note\n#\nb,0.03\n# end",
        "Log\nt,share\na,0.031\n\nLog\n\ufeffT,SHARE\nb,0.03\n",
        "# t,share\na,0.031\n# t,share\nb,0.03\n",
        "share,t\n0.031,a\n#0.5,commented out\n0.03,b\n",
        't,share\n"a" ,"0.031"  \n "b"\t,0.03\n',
        "t,share_x000D_\na,0.031_x000D_\nb,0.03\n",
        "t|share\na|0.031\nb|0,03\n",
        "t share\na 0.031\nb 0.03\n",
        "# a share log\n#  t  share\n   a  0.031\n# the share rose\n#  t  share\n b\t0.03\n",
        "t (s)  share (%)\n-----  ---------\na 3.1\nt (s)  share (%)\nb 3 %\n",
        'the time  share\n"a"   0.031\nb   0.03\n',
        "# t,share\na 3.1e-02\nb 3.0e-02\n",
    ],
)
def test_layouts(text):
    table, told = read(text)
    assert (table.values["share"].tolist(), told) == ([0.031, 0.03], "")
    assert [list(cells) for cells in table.passed] == [["a", "b"]]


def test_text_keeps_its_spaces():
    table, _ = read('t,share\n"say ""a"" , b" ,0.1\nc,0.1\n')
    assert list(table.passed[0]) == ['say "a" , b', "c"]
    table, _ = read("time share\n2030-01-01 00:10:00 0.1\n")
    assert list(table.passed[0]) == ["2030-01-01 00:10:00"]


def test_a_mark_before_data_may_be_an_id():
    table, told = read("id,share\n#1,0.1\n#2,0.2\n")
    assert (list(table.passed[0]), told) == (["#1", "#2"], "")
    assert "may mark a row that is commented out" in read("id,share\n1,0.1\n#2,0.2\n")[1]
    assert read("id,share\n#1,0.1\n#2,NA\n", skip_bad=True)[0].bad.tolist() == [False, True]


def test_a_setting_in_a_comment_is_told_of():
    assert "line 3: '# other = 0.2' is a comment" in read("share\n0.1\n# other = 0.2\n0.1\n")[1]


@pytest.mark.parametrize(
    "header", ["t,other,share", "# t,other,share", "t,share (%),other", "t,volts,amps"]
)
def test_another_header_is_never_skipped(header):
    with pytest.raises(ValueError, match="line 3: this looks like a header, but differs"):
        read(f"t,share,other\n1,0.1,0.2\n{header}\n2,0.2,0.1\n", skip_bad=True)


def test_an_outage_is_no_header():
    text = "t,share,error\n0:01,NA,error\nt,share,error\n# error, retrying\n0:02,0.1,\n"
    assert read(text, skip_bad=True)[0].bad.tolist() == [True, False]


def test_with_spaces_the_names_must_fit_the_cells():
    with pytest.raises(ValueError, match="line 1: split at spaces, this header has the names"):
        read("t key rate share\n1 500 0.1\n")


def test_with_spaces_a_missing_cell_cannot_be_placed():
    table, _ = read("t share n\n1 0.1 5\n2 0\n3 0.1 5\n", skip_bad=True)
    assert table.reasons == ["", "the header has 3 cells and this line 2", ""]


@pytest.mark.parametrize("block_rows", [2, 2048])
@pytest.mark.parametrize(
    "last",
    ["3,0.1934,0.1875,500", "3,0.1934,0.1875", '"3","0.1934","0.1875"', "3,1.934e-01,1.875e-01"],
)
def test_a_line_cut_at_any_byte_gives_its_values_or_none(last, block_rows, monkeypatch):
    monkeypatch.setattr(layout, "BLOCK_ROWS", block_rows)
    whole = ",".join(["t", "share", "other", "n"][: last.count(",") + 1]) + f"\n{last}" * 2 + "\n"
    for size in range(1, len(last) + 1):
        for padding in ("", "\0\0"):
            table, _ = read(whole + last[:size] + padding, skip_bad=True)
            values = table.values["share"][2], table.values["other"][2]
            assert table.bad[2] or values == (0.1934, 0.1875), last[:size]
    assert not table.bad.any()


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("t,share\n1,0.031\n2,0.0", "refused"),
        ("t,share\n1,0.031\n2,0.", "refused"),
        ("t,share,other\n1,0.03,0.2\n2,0.03,", "refused"),
        ("t,share,n\n1,0.031,5\n2,0.032", "refused"),
        ("t,share,n\n1,0.031,5\n2,0.0\n3,0.031,5\n", "refused"),
        ("t,share,n\n1,0.031,5\n2,0.032\n3,0.031,5\n4,0.033", "refused"),
        ("t,share,n\n1,0.031,5\n2,0.031,\n3,0.033", "refused"),
        ("t,share\n" + "1,0.130\n" * 20 + "2,0.1", "refused"),
        ("t,share\n1,0.131\n2,0.1", "doubted"),
        ("t,share,n\n1,0.031,5\n2,0.032\n3,0.031,5\n", "doubted"),
        ("t,share\n1,0.131\n2,0.1\n", "read"),
        ("t,share\n1,0.131\n2,0.132", "read"),
        ("t,share,\n1,0.131,\n2,0.1,", "read"),
        ("t,share\n1,0.1234567890123\n2,0.123456789012", "read"),
        ("share,note\n0.1,a\n0.2\n0.3,b\n", "read"),
        ("share,note\n0.1,a\n0.2\n0.3", "read"),
        ("share\n12.5%\n3%", "read"),
        ("share,count\n0.1,100\n0.1,1", "read"),
    ],
)
def test_how_sure_a_tear_is(text, outcome):
    if outcome == "refused":
        with pytest.raises(ValueError, match="may be cut short"):
            read(text)
    else:
        told = read(text)[1]
        assert "may be cut short" in told if outcome == "doubted" else told == ""


@pytest.mark.parametrize(
    "label", ["Average", "MEAN:", "Avg. share", "Std Dev", "max", "Subtotal", "Mittelwert", "平均"]
)
def test_rows_of_statistics(label):
    text = (
        f"t,site,share\n1,a,0.1\n{label},,0.1\n,{label},0.1\n2,Max Planck,0.1\nMinsk,{label},0.1\n"
    )
    for source in (text, pd.read_csv(io.StringIO(text))):
        assert f"{label!r} marks a row of" in read(source)[1]
        assert read(source, skip_bad=True)[0].bad.tolist() == [False, True, True, False, False]


@pytest.mark.parametrize("name", ["share", "other", "count"])
def test_a_masked_entry_is_a_bad_row(name):
    values = np.ma.array([1, 1] if name == "count" else [0.1, 0.0], mask=[False, True])
    columns = {"share": [0.1, 0.1]} | {name: values}
    rows = [{key: cells[index] for key, cells in columns.items()} for index in range(2)]
    for source in (columns, rows):
        with pytest.raises(ValueError, match=f"row 2, .*: {name} is masked"):
            read(source)
        assert read(source, skip_bad=True)[0].bad.tolist() == [False, True]


def test_a_masked_record_array():
    records = np.genfromtxt(["t,share", "1,0.1", "2,"], delimiter=",", names=True, usemask=True)
    assert read(records, skip_bad=True)[0].reasons == ["", "column 2 (share): share is masked"]


def test_a_dataset_is_flattened_with_its_coordinates():
    xarray = pytest.importorskip("xarray")
    share = (("site", "t"), [[0.1, 0.2], [0.3, 0.4]])
    data = xarray.Dataset({"share": share, "other": ("t", [0.0, 0.5])}, {"site": ["a", "b"]})
    table, _ = read(data)
    assert table.values["share"].tolist() == [0.1, 0.2, 0.3, 0.4]
    assert table.values["other"].tolist() == [0.0, 0.5, 0.0, 0.5]
    assert (table.passed_names, list(table.passed[0])) == (["site", "t"], ["a", "a", "b", "b"])
    assert read(data.isel(site=1, t=0))[0].values["share"].tolist() == [0.3]


@pytest.mark.parametrize(
    ("stored", "number_format", "share"),
    [
        (0.1, '0.0;-0.0"%"', 0.1),
        (0.1, '0.0;0.0;0"%";@"%"', 0.1),
        (0.1, '0.0"%";0.0%', 0.001),
        (0.1, '0.0";%"', 0.001),
        (0.1, '[<1]0.0%;0.0"%"', 0.1),
        (12, '[<1]0.0%;0.0"%"', 0.12),
        (0.1, '[>=1]0"%";[<0]0"%";0.00', 0.1),
        (0.1, "0.0_%", 0.1),
    ],
)
def test_only_one_section_of_a_number_format_applies(stored, number_format, share):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["share"])
    book.active.append([stored])
    book.active["A2"].number_format = number_format
    book.save(data)
    assert read(io.BytesIO(data.getvalue()))[0].values["share"].tolist() == [share]


def test_bad_rows_are_counted_and_placed_across_blocks(monkeypatch):
    monkeypatch.setattr(layout, "BLOCK_ROWS", 3)
    lines = [f"r{i},{'NA' if i % 4 == 3 else i / 100}" for i in range(30)]
    text = "t,share\n" + "\n".join(lines) + "\n"
    with pytest.raises(ValueError, match=re.escape("7 of 30 rows (lines 5, 9, 13, 17, 21, ...)")):
        read(text)
    table, _ = read(text, skip_bad=True)
    assert table.values["share"][~table.bad].tolist() == [i / 100 for i in range(30) if i % 4 != 3]
    assert table.passed[0][4:11] == [f"r{i}" for i in range(4, 11)]


@pytest.mark.parametrize("header", ["share", "share (%)"])
@pytest.mark.parametrize(
    "cell", ["0.1", "12%", "12 %", "1e1%", ".3", "1e-2", "+0,25", "-0", "1_0", "1.2.3", "1e", "٠"]
)
def test_a_cell_reads_the_same_among_plain_numbers_and_among_others(header, cell):
    plain, mixed = (
        read(f"{header};t\n{cell};a\n{other};b\n", skip_bad=True)[0] for other in (cell, "0.3 ‰")
    )
    assert plain.reasons[0] == mixed.reasons[0]
    assert repr(plain.values["share"][0]) == repr(mixed.values["share"][0])
