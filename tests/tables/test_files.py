"""Input files as people save them."""

import codecs
import csv
import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from qkdcore import scan
from qkdcore._tables import sheet as sheets
from qkdcore._tables import sources, workbook

CLEAN = Path(__file__).parents[1] / "data" / "scan" / "made_up.csv"
TEXT = CLEAN.read_text("utf-8")
CELLS = list(csv.reader(io.StringIO(TEXT)))


def joined(separator, change=str, **style):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **style).writerows(map(change, row) for row in CELLS)
    return text.getvalue()


def decimal_comma(cell):
    return cell.replace(".", ",")


def percentages(header, *cells):
    text = TEXT.replace("qber", header)
    for old, new in zip(("0.121", "0.125", "0.031"), cells, strict=True):
        text = text.replace(old, new)
    return text


def read(content, *protocol, **options):
    data = content.encode() if isinstance(content, str) else content
    return scan(*protocol, input=io.BytesIO(data), **options)


def assert_as_clean(result):
    expected = pd.DataFrame(scan(input=CLEAN))
    pd.testing.assert_frame_equal(pd.DataFrame(result), expected, check_exact=True)


def test_the_clean_file():
    result = scan(input=CLEAN)
    assert result["link"] == ["007", "012", "013"]
    assert result["note"] == ["first run", "Zürich roof", "rain, wind"]
    assert result["p"].tolist() == [0.121, 0.125, 0.031]
    assert result["px"].tolist() == [0.11, 0.125, 0.04]
    assert result["f"].tolist() == [1.05, 1.125, 1.0]
    assert result["optimised"].tolist() == ["none", "none", "q"]


SAME = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": joined("\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "semicolons": joined(";", decimal_comma),
    "tabs": joined("\t", decimal_comma),
    "quoted decimal commas": joined(",", decimal_comma, quoting=csv.QUOTE_ALL),
    "sep line": "sep=|\r\n" + joined("|"),
    "old Mac": TEXT.replace("\n", "\r"),
    "letter case": TEXT.replace("protocol,qber,px,m,q,f", "Protocol,QBER,P_X,M,Q,F").replace(
        "bb84", "BB84"
    ),
    "spaces": TEXT.replace(",", ", ").replace("rain,  ", "rain, ").replace("six-", "Six "),
    "empty rows": "\n" + TEXT.replace("\n", "\n,,,,,,,\n  \n"),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "title": "QBER\n2026-01-05\n# made up; for tests, only\nExported,2026-01-05\n\n" + TEXT,
    "padded title": "QBER;;;;;;;\r\n" + joined(";"),
    "percent signs": percentages("qber", "12.1%", "12.5 %", "0.031"),
    "percent header": percentages("QBER (%)", "12.1", "12.5", "3.1"),
    "percent twice": percentages("QBER in %", "12.1%", "12.5", "3.1%"),
    "percent word": percentages("qber_pct", "12.1", "1.25E+01", "３.１"),
    "header on two lines": percentages('"QBER\n[%]"', "12.1", "12.5", "3.1"),
    "whole number with a point": TEXT.replace(",3,", ",3.0,"),
}


@pytest.mark.parametrize("form", SAME)
def test_same_as_the_clean_file(form):
    assert_as_clean(read(SAME[form]))


def test_a_western_code_page_is_read_and_named():
    with pytest.warns(UserWarning, match="line 3: .* Windows-1252"):
        result = read(joined(";", decimal_comma).encode("cp1252"))
    assert_as_clean(result)


@pytest.mark.parametrize(
    ("note", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("合肥", "gbk")]
)
def test_other_code_pages_must_be_named(note, encoding):
    data = TEXT.replace("Zürich roof", note).encode(encoding)
    with pytest.raises(ValueError, match=r"line 3: .*--encoding"):
        read(data)
    assert read(data, encoding=encoding)["note"][1] == note


def test_one_column_with_decimal_commas():
    assert read("QBER\n0,12\n0,1\n", "bb84")["p"].tolist() == [0.12, 0.1]


def test_options_fill_in_empty_cells_and_absent_columns():
    text = "protocol,p,m,q\n,0.1,,\nsix-state,0.1,1:3,best\n"
    result = read(text, "bb84", m=4, q=0.2, f=1.05)
    assert result["protocol"].tolist() == ["bb84", "six-state"]
    assert result["optimised"].tolist() == ["none", "m q"]
    assert (result["m"][0], result["q"][0], result["f"].tolist()) == (4, 0.2, [1.05, 1.05])


def test_names_that_clash_or_are_missing():
    result = read(",p,Rate,note,note,input_rate\n0,0.1,a,b,c,d\n", "bb84")
    assert {name: result[name] for name in list(result)[:5]} == {
        "column_1": ["0"],
        "input_Rate": ["a"],
        "note": ["b"],
        "input_note": ["c"],
        "input_input_rate": ["d"],
    }


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("p,px (measured)\n0.1,0.2\n", {}, r"column 2 \(px \(measured\)\) only passes through"),
        ("f = 1.16\np,note\n0.1,a\n", {}, "line 1: 'f = 1.16' is above the header"),
        ("p (%)\n0.11\n0.12\n", {}, r"line 2, column 1 \(p \(%\)\): every value is at most 0.5"),
        ("p,f\n0.1,1\n", {"f": 1.16}, "the option f is not used"),
    ],
)
def test_what_may_be_misread_gets_a_warning(text, options, message):
    with pytest.warns(UserWarning, match=message) as caught:
        read(text, "bb84", **options)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("p,m\n", "no rows of data"),
        ("0.1,3\n", "header with a column p or qber"),
        ("error,m\n0.1,3\n", "line 1: no column is named p"),
        ("p,QBER\n0.1,0.1\n", "line 1, column 2 (QBER): p is also in column 1"),
        ("p,m\n0.1,1\n\n12.5,1\n", "line 4, column 1 (p): p must be a number from 0 to 0.5"),
        ("p (%),m\n60,1\n", "from 60%"),
        ("p (%)\n12%\n0.11\n", "line 3, column 1 (p (%)): line 2 has a % sign"),
        ("p,m\n,1\n", "line 2, column 1 (p): p is empty"),
        ("p,px\n0.1,n/a\n", "line 2, column 2 (px): px must be a number, got 'n/a'"),
        ("p,q\n0.1,NaN\n", "q must be a number, got 'NaN'"),
        ("p\n0.1²\n", "p must be a number"),
        ("p;m\n0,1;1.000\n", "line 2, column 2 (m): '1.000' may have a decimal mark"),
        ("p,m\n0.1,2.5\n", "m must be a whole number"),
        ("p,m\n0.1,01:25\n", "m must be a number"),
        ("m,p\n1,0,12\n", "line 2, column 3: '12' has no column name"),
        ("m,p,\n1,0,12\n", "line 2, column 3: '12' has no column name"),
        ("p,m,note\n0,12,3,\n", "decimal comma"),
        ("p,note,site\n0,12,,\n", "decimal comma"),
        ("p,px,m\n0.1,0.2\n", "line 2, column 3 (m): the header has 3 cells and this line 2"),
        ('p,note\n0.1,"a\nb"\n0.1,"open\n0.2,c\n', "line 4: a quotation mark is unmatched"),
        ("0.1,3\np,m\n0.1,3\n", "line 1: this looks like data"),
        ("p,m\n0.1,3\nm,p\n3,0.1\n", "line 3: this looks like a header, but differs"),
        ("site,p\na,0.1\nb,0.1\nTotal,0.2\n", "line 4, column 1 (site): 'Total'"),
        ("site,p\na,0.4\nb,0.4\nTotal,0.8\n", "a row of totals"),
        ("p,m\n(dB),\n12,1\n", "no column is named p"),
        ("protocol,p,px,py\n6state,0.2,0.05,0.05\n", "line 2: no state has"),
        ("protocol,p\nb92,0.1\n", "line 2, column 1 (protocol): protocol must be"),
        ("p,note\n0.1,é\n".encode() + b"0.1,\xe9\n", "line 3: byte 0xE9 is not UTF-8, though"),
        (b"\xd0\xcf\x11\xe0 and more", ".xls"),
        (b"PK\x03\x04 cut short", "cannot be read as an .xlsx"),
    ],
)
def test_refusals_name_the_place_and_the_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content, "bb84", output=tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()


def saved(*tables, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for index, rows in enumerate(tables):
        sheet = book.create_sheet(f"S{index + 1}")
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[-1])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def patched(data, old, new):
    """Change a workbook's XML, for what other programs write and openpyxl does not."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(re.search(old, part) for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, re.sub(old, new, part))
    return result.getvalue()


def test_a_workbook_with_notes_a_title_and_number_formats():
    def formats(sheet):
        sheet.merge_cells("B1:I1")
        sheet["D4"].number_format = "0.0%"
        sheet["D5"].number_format = '0.0"%"'
        sheet["B4"].number_format = "000"

    rows = [
        [None, "QBER"],
        [],
        [None, "link", "protocol", "QBER (%)", "px", "m", "q", "f", "note"],
        [None, 7, "bb84", 0.121, 0.11, 1, 0.05, 1.05, "first run"],
        [None, "012", "six-state", 12.5, None, 3, "0,1", 1.125, "Zürich roof"],
        [],
        [None, "013", "bb84", 3.1, "4%", 5.0, None, 1, "rain, wind"],
    ]
    data = saved([["Made-up numbers"], ["QBER", "the error rate"]], rows, edit=formats)
    assert_as_clean(read(data))
    assert_as_clean(read(patched(data, rb'<dimension ref="[^"]*"', b'<dimension ref="A1:C4"')))


def test_several_tables_need_a_choice():
    data = saved([["p"], [0.1]], [["qber"], [0.2]])
    with pytest.raises(ValueError, match=r"\['S1', 'S2'\]; choose one with --sheet"):
        read(data, "bb84")
    assert read(data, "bb84", sheet="s2")["p"].tolist() == [0.2]
    with pytest.raises(ValueError, match="has no sheet 'S3'"):
        read(data, "bb84", sheet="S3")


def test_formulas_count_only_with_a_saved_value():
    data = saved([["p", "px"], [0.1, "=A2*2"]])
    empty = rb"<v ?/>|<v></v>"
    for unsaved in (data, patched(data, empty, b"<v>0</v>")):
        with pytest.raises(ValueError, match=r"'S1', row 2, column 2 \(px\): .* no saved value"):
            read(unsaved, "bb84")
    assert read(patched(data, empty, b"<v>0.2</v>"), "bb84")["px"].tolist() == [0.2]
    blank = patched(data, rb'<c r="B2"', b'<c r="B2" t="str"')
    assert read(blank, "bb84")["px"].tolist() == [0.1]


def test_merged_cells_and_dates():
    rows = [["p", "px", "day"], [0.1, 0.2, datetime.date(2026, 1, 5)], [0.11]]
    result = read(saved(rows, edit=lambda sheet: sheet.merge_cells("B2:B3")), "bb84")
    assert (result["px"].tolist(), result["day"]) == ([0.2, 0.2], ["2026-01-05", ""])
    with pytest.raises(ValueError, match=r"row 2, column 2 \(m\)"):
        read(saved([["p", "m"], [0.1, datetime.time(1, 25)]]), "bb84")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (sources, "MAX_BYTES", TEXT),
        (sheets, "MAX_ROWS", TEXT),
        (sheets, "MAX_ROWS", saved(CELLS)),
        (workbook, "MAX_UNPACKED_BYTES", saved(CELLS)),
    ],
    ids=["bytes", "lines", "rows", "unpacked"],
)
def test_size_limits(module, limit, content, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(ValueError, match="the limit of"):
        read(content)
