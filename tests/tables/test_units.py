"""Units, thousands separators and turned tables, and the account of what was read."""

import io
import re
import warnings

import openpyxl
import pytest

from qkdcore._base import checks
from qkdcore._base.parameters import Dimension, Kind, Parameter
from qkdcore._tables import Hint, Reading, account, column_of, read_option, read_table

_AMOUNT = checks.interval("an amount", 0, 1e18)


def declared(name, dimension, **details):
    parameter = Parameter(Kind(_AMOUNT, dimension), "", name=name)
    return column_of(parameter)._replace(measured=False, **details)


COLUMNS = {
    each.name: each
    for each in (
        declared("loss_db", Dimension.LOSS, spellings="loss"),
        declared(
            "km", Dimension.DISTANCE, spellings_with_unit="distance|l", hints=(Hint("distance"),)
        ),
        declared("db_per_km", Dimension.ATTENUATION, spellings_with_unit="loss|attenuation"),
        declared("extra_db", Dimension.LOSS, spellings="(?:splice|bob)loss", adds=True),
        declared("dead_time", Dimension.TIME, hints=(Hint("hold ?off"),)),
        declared("clock", Dimension.FREQUENCY),
        declared("dark", Dimension.FRACTION),
        declared("efficiency", Dimension.FRACTION, hints=(Hint("eff"),)),
        declared("leak", Dimension.BITS, whole=True),
        declared("clicks", Dimension.COUNT, whole=True),
    )
}


def table(source, **options):
    source = io.StringIO(source) if isinstance(source, str) else source
    return read_table(source, list(COLUMNS.values()), Reading(**options))


def read(source, **options):
    found = table(source, **options)
    return {name: found.values[name].tolist() for name in found.places}


def close(*values):
    return pytest.approx(list(values), rel=1e-15, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "value", "labels"),
    [
        ("km", 2, "km|Distance (km)|L [km]|Distance / km|distance/km|distance_km|Distance in km"),
        ("km", 2, "Distance, km|distanceKm|DISTANCEKM|Distance (in kilometres)|L（km）"),
        ("km", 2e-3, "Distance (m)|distance_m|L/m|Distance in metres"),
        ("km", 3.218688, "Distance (miles)|distance_mi|Distance [mi]|distanceMiles"),
        ("loss_db", 2, "Loss (dB)|loss_db|lossdB|LOSS IN DB|Loss (dB @ 1550 nm)|loss_db (dB)"),
        ("db_per_km", 2, "Loss (dB/km)|loss_db_per_km|Attenuation (dB km⁻¹)|db_per_km"),
        ("db_per_km", 2, "Loss per km (dB)|attenuation_db_km|Loss/km|Loss [dB km^-1]"),
        ("db_per_km", 2000, "Attenuation (dB/m)|loss_db_per_m|Attenuation in dB per metre"),
        ("dead_time", 2e-6, "Dead time (µs)|Dead time in μs|dead_time_us|deadTime [usec]"),
        ("dead_time", 2e-9, "Dead time / ns|dead_time_ns|deadTimeNs"),
        ("clock", 2, "Clock (Hz)|clockHz|clockhz|Clock (1/s)|Clock (s⁻¹)|Clock (pulses/s)"),
        ("clock", 2e3, "clockkHz|clock_khz|Clock (10^3 Hz)"),
        ("clock", 2e6, "Clock (MHz)|clock_mhz|clockMHz|clockmhz"),
        ("dark", 2, "dark|Dark (per pulse)|dark per gate|Dark (-)|Dark [1]|dark (counts/pulse)"),
        ("dark", 2e-6, "Dark (ppm)|Dark (×10⁻⁶)|dark [1e-6]|Dark (10^-6 per gate)"),
        ("efficiency", 0.02, "Efficiency %|efficiency_pct|Efficiency (in %)|% efficiency"),
        ("leak", 16, "Leak (bytes)|leak_bytes|Leak [B]"),
        ("leak", 2000, "Leak (kbit)|leak_kbits"),
        ("clicks", 2e6, "clicks (millions)|clicks (×10⁶)|clicks (M)"),
    ],
)
def test_a_unit_in_the_header_is_converted(name, value, labels):
    for label in labels.split("|"):
        text = f'site,"{label}"\na,2\n'
        for source in (text, {label: [2]}):
            assert read(source) == {name: close(value)}, label
        assert read(text, columns={name: label}) == {name: close(value)}, label


@pytest.mark.parametrize(
    ("name", "label", "cause"),
    [
        ("km", "Distance (furlongs)", "'furlongs' is not known"),
        ("km", "Distance in furlongs", "'in furlongs' is not known"),
        ("km", "km (miles)", "is not known"),
        ("loss_db", "Loss (%)", "not a percentage"),
        ("loss_db", "Loss (dBm)", "'dBm' is not known"),
        ("loss_db", "Loss per 100 km (dB)", "is not known"),
        ("dark", "Dark (Hz)", "not a number per second (Hz)"),
        ("dark", "dark_cps", "per second"),
        ("dark", "dark counts/s", "per second"),
        ("dark", "Dark (per detector)", "is not known"),
        ("dark", "Dark (×10^6)", "not an amount"),
        ("efficiency", "Efficiency (dB)", "not a loss"),
        ("clock", "Clock (mHz)", "is not known"),
        ("leak", "leak_kB", "is not known"),
        ("leak", "leak_nats", "is not known"),
        ("leak", "Leak (kB)", "is not known"),
        ("leak", "Leak (bit/s)", "not bits per second"),
    ],
)
def test_any_other_unit_is_refused(name, label, cause):
    for options in ({}, {"columns": {name: label}}):
        with pytest.raises(ValueError, match=re.escape(cause) if options else "must be"):
            read(f"clicks,{label}\n1,0.5\n", **options)
    assert read(f"clicks,{label}\n1,0.5\n", pass_through=label) == {"clicks": [1]}


def test_the_user_may_add_a_unit_but_not_contradict_one():
    assert read("d\n2\n", columns={"km": "d (m)"}) == {"km": [0.002]}
    assert read("d (m)\n2\n", columns={"km": "d"}) == {"km": [0.002]}
    assert read("d (Ann)\n2\n", columns={"km": "d (Ann) (m)"}) == {"km": [0.002]}
    for name in ("d (km)", "d (m) (km)"):
        with pytest.raises(ValueError, match=r"a column 'd \(km|gives the unit m"):
            read("d (m)\n2\n", columns={"km": name})
    with pytest.raises(ValueError, match="looks like efficiency, and loss_db is in dB"):
        read("Link efficiency\n2e-4\n", columns={"loss_db": "Link efficiency"})


@pytest.mark.parametrize(
    "text",
    [
        "site,Distance,Dead time,Efficiency\n,m,µs,%\na,1500,20,25\nb,30000,20,10\n",
        "site;Distance;Dead time;Efficiency\nunit;[m];[us];[%]\na;1500;20;25\nb;30000;20;10\n",
        "Distance,Dead time,Efficiency\n# m,us,%\n1500,20,25\n30000,20,10\n",
        "L,Dead time,Efficiency\nm,us,%\n1500,20,25\nL,Dead time,Efficiency\nm,us,%\n3e4,20,10\n",
        "Distance  dead_time  efficiency\nkm  us  -\n1.5  20  0.25\n30  20  0.1\n",
        "Distance,Dead time,Efficiency\n1500 m,20us,25%\n30 km,0.02 ms,0.1\n",
        "Distance,Unit,Dead time,Efficiency,dead_time_unit\n1500,m,20,.25,us\n30,km,2e4,.1,ns\n",
        "Parameter,A,B,Unit\nDistance,1500,30000,m\nDead time,20,20,µs\nEfficiency,25,10,%\n",
        "Sheet\n\nNo.;Parameter;Unit;A;B;Notes\n;Fibre\n1;Distance;km;1,5;30;2 spools\n"
        "2;Dead time;us;20;20\n3;Efficiency;-;0,25;0,1\n4;Colour;;red;blue\n",
        "Distance (km),1.5,30\nDead time (us),20,20\nEfficiency,25%,10%\n",
        "Wavelength,1550,1550,nm\nDistance,1500,3e4,m\nDead time,20,20,us\nEfficiency,.25,.1\n",
        "Item,Symbol,A,B,Notes\nType,,APD,APD\nDistance,m,1500,3e4,in m\nDead time,t,20,20,us\n"
        "Efficiency,η,.25,.1,measured\n",
        "| Item | A | B | Unit |\n|---|--:|--:|---|\n| Distance | 1.5 | 30 | km |\n"
        "| Dead time | 20 | 20 | us |\n| Efficiency | 25 | 10 | % |\n",
        "|km|dead_time|efficiency|\n|---|:-:|---|\n| 1.5 | 2e-5 | .25 |\n| 30 | 2e-5 | .1 |\n",
        "km,dead_time,efficiency,1550\n-,-,-,-\n1.5,2e-5,.25,a\n30,2e-5,.1,b\n",
        "Distance,1.5,30,km\nDead time,20,20,us\nEfficiency,25,10,%\n",
    ],
)
def test_units_in_rows_columns_and_cells(text):
    assert read(text) == {"km": [1.5, 30], "dead_time": [2e-5, 2e-5], "efficiency": [0.25, 0.1]}


@pytest.mark.parametrize("separator", [",", ";", "\t", " = ", ": ", "   "])
def test_a_list_of_parameters(separator):
    text = "Distance|10 km\nDark|1.2×10⁻⁶\nClock (GHz)|1.25\n".replace("|", separator)
    assert read(text) == {"km": [10], "dark": [1.2e-6], "clock": [1.25e9]}


def test_a_data_sheet_in_a_workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["Parameter", "Value", "Unit"], ["Distance", 500, "m"], ["Efficiency", 20, "%"]):
        book.active.append(row)
    book.save(data)
    assert read(io.BytesIO(data.getvalue())) == {"km": [0.5], "efficiency": [0.2]}


def test_rows_named_like_settings_do_not_turn_a_table():
    assert read("site,loss\ndark,10\nclock,20\nleak,30\n") == {"loss_db": [10, 20, 30]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("clock\n1.25 GHz\n625\n", "'625' has no unit"),
        ("clock\n625\n1.25 GHz\n", "the first cell has none"),
        ("km\n5 dB\n", "not a loss"),
        ("km\n5 parsec\n", "'parsec' is not known"),
        ("km,dark\nparsec,%\n5,1\n", "is not known"),
        ("loss,unit\n5,neper\n", "'neper' is not known"),
        ("Parameter,Value,Unit\nLoss,5,dB\nDark,100,Hz\n", "line 3 (Dark (Hz)): dark must be"),
        ("Parameter,Value\nLoss,5\nDark,high\n", "column 2, line 3 (Dark): dark must be a number"),
        ("Parameter,Value\nLoss,5,5\nDark,0\n", "line 2: '5' has no heading"),
        ("Parameter,Value,Unit\nLoss,5,5,dB\nDark,0,\n", "'5' is no unit"),
        ("Item,Value (%)\nEfficiency,0.5\nDark,0\n", "has a unit; give each parameter its own"),
        ("Unit,Value,Item\nkm,5,Distance\nMHz,5,Clock\n", "the names before the values"),
        ("Loss,5,neper\nDark,0,\n", "is not known"),
    ],
)
def test_units_that_leave_doubt(text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read(text)


@pytest.mark.parametrize(
    ("cells", "clicks", "clock"),
    [
        ('"4,859,950"|1|0', 4859950, 1),
        ("4.859.950|1.250|0", 4859950, 1250),
        ("48,59,950|1,250.5|0", 4859950, 1250.5),
        ("13 489|1\u202f250,5|0", 13489, 1250.5),
        ("13'489|1.250|0", 13489, 1.25),
        ("13,489|1.250|0.5", 13489, 1.25),
        ("13.489|1,250|0,5", 13489, 1.25),
        ("13,489|1|0", None, None),
        ("13.489|1|0.5", None, None),
        ("13,489|1|0,5", None, None),
        ("1|1.250|0,5", None, None),
        ("1|1,250|0.5", None, None),
        ("13,489|0,5|0.5", None, None),
        ("4,85,9|1|0", None, None),
    ],
)
def test_thousands_are_read_only_where_the_table_shows_its_marks(cells, clicks, clock):
    text = f"clicks|clock|dark\n{cells}\n"
    if clicks:
        assert (read(text)["clicks"], read(text)["clock"]) == ([clicks], [clock])
    else:
        with pytest.raises(ValueError, match=r"thousands separator|must be a number"):
            read(text)


def test_between_semicolons_a_point_may_separate_thousands():
    with pytest.raises(ValueError, match=r"write clock as 1250 or as 1\.25\b"):
        read("km;clock\n5;1.250\n")
    assert read("km;clock\n5.5;1.250\n")["clock"] == read("km,clock\n5,1.250\n")["clock"] == [1.25]


def test_the_value_of_an_option():
    assert read_option("20us", COLUMNS["dead_time"]) == 2e-5
    assert read_option("1.250 GHz", COLUMNS["clock"]) == 1.25e9
    assert read_option("2^-100", COLUMNS["dark"]) == 2.0**-100
    assert read_option("1,000,000", COLUMNS["leak"]) == 10**6
    for name, text in (("clock", "1,25e9"), ("leak", "466.289"), ("leak", "466,289")):
        with pytest.raises(ValueError, match="decimal"):
            read_option(text, COLUMNS[name])


def test_losses_that_add_are_all_read():
    text = "Splice loss (dB),Bob loss,a,b\n1,2,4,8\n"
    for assigned, total in (({}, 3), ({"extra_db": "a,b"}, 15), ({"extra_db": ["a"]}, 7)):
        assert read(text, columns=assigned)["extra_db"] == [total]
    assert read(text, columns={"extra_db": "Bob loss"}, pass_through="Splice loss") == {
        "extra_db": [2]
    }
    with pytest.raises(ValueError, match="km is given two columns"):
        read(text, columns={"km": ["a", "b"]})


def told(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table(text)
    return "".join(str(each.message) for each in caught)


def test_advice_heeds_the_unit():
    assert "holds dead_time in s, say --column dead_time=Holdoff" in told("km,Holdoff\n1,2\n")
    assert "say --column 'dead_time=Holdoff (ns)'" in told("km,Holdoff (ns)\n1,2\n")
    with pytest.raises(ValueError, match=r"put a known unit in its name, as 'leagues' is none$"):
        read("distance_leagues\n50\n")
    assert told("km,Holdoff (pulses),Eff. area (cm)\n1,2,3\n") == ""
    with pytest.raises(
        ValueError, match=r"if it holds the distance in km, say --column km=Distance$"
    ):
        read("Site,Distance\nA,50\n")


def test_the_account():
    text = "day,Distance (miles),dark,clock,T (K),note,volts\n2030-01-02,1,,5,<77,a,3\n#x,\n"
    columns = COLUMNS | {"dark": COLUMNS["dark"]._replace(measured=True, chosen=True, fill=0.5)}
    source = io.StringIO(text + "2030-01-03,1,0.1,5,77,b,3\n")
    found = read_table(source, list(columns.values()), Reading(pass_through="volts"))
    assert found.values["dark"].tolist() == [0.5, 0.1]
    assert account(found, {"km": "0", "leak": "0", "efficiency": "1"}, ["leak", "dark"]) == {
        "read": "km from 'Distance (miles)' (miles to km: × 1.609344); "
        "dark from 'dark' (empty in 1 of 2); clock from 'clock' (taken as Hz)",
        "default": "efficiency = 1",
        "unused": "'T (K)' (--pass silences a column)",
    }
    assert account(table("km,dark\n#5,0\n6,0\n"), {})["commented out"] == "line 2"
    sheet = "Parameter,Value,Uncertainty\nLoss,5,1\nJitter,7,\n"
    assert account(table(sheet), {})["unused"].startswith("'Jitter', 'Uncertainty' (")
    assert "unused" not in account(table(sheet, pass_through=["jitter", "uncertainty"]), {})
