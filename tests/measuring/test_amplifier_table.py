# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import numpy as np
import pytest
from gnuradio.slm import analysis

ROWS = (-20, 10, 0), (-15, 15, 0.5), (-10, 19.5, 2), (-5, 23, 6), (0, 24, 10)
BODY = "".join(f"{a},{b},{c}\n" for a, b, c in ROWS)
TABLE = "Pin (dBm),Pout (dBm),Phase (deg)\n" + BODY


def read(content):
    Path("table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return analysis.read_amplifier("table.csv")


def lines(header, row):
    return header + "\n" + "".join(row(*values) + "\n" for values in ROWS)


FORMS = {
    "plain": TABLE,
    "no header": BODY,
    "mark and CRLF": "\ufeff" + TABLE.replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "UTF-16 and tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": TABLE.encode("utf-16-be"),
    "code page": TABLE.replace("deg", "°").encode("cp1252"),
    "decimal commas": "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
    "decimal commas, no header": BODY.replace(",", ";").replace(".", ","),
    "quoted commas": lines("in,out,phase", lambda *v: ",".join(f'"{x}"' for x in v))
    .replace(".", ","),
    "spaces": TABLE.replace(",", "   "),
    "minus signs": TABLE.replace("-", "\u2212"),
    "title and notes": f"Output against input\nFrequency,2.4,3\n\n{TABLE},,\nMeasured in May\n",
    "comments": "! swept\n# input_db,output_db,phase_deg\n" + BODY + "# 1,2,3\n",
    "units row": "Input,Output,AM/PM\ndBm,dBm,deg\n" + BODY,
    "units in words": "Input in dBm,Output in dBm,Output phase in degrees\n" + BODY,
    "units in cells": lines("in;out;phase", lambda a, b, c: f"{a} dBm;{b} dBm;{c}°"),
    "another language": "Eingang,Ausgang,Phase\n" + BODY,
    "other columns": lines(",PAE (%),phase,P_out,P_in,Gain",
                           lambda a, b, c: f"7,30,{c},{b},{a},{b - a}"),
    "gain": lines("Pin,Gain (dB),Phase", lambda a, b, c: f"{a},{b - a},{c}"),
    "radians": lines("in,out,phase [rad]", lambda a, b, c: f"{a},{b},{np.deg2rad(c):e}"),
    "milliradians": lines("in,out,phase (mrad)", lambda a, b, c: f"{a},{b},{1e3 * np.deg2rad(c)}"),
    **{name: f"Pin,Pout,{name}\n{BODY}"
       for name in ("PM", "Theta", "Δφ", "arg(S21)", "Phase compression", "Phase at freq 1")},
    "one frequency": lines("Freq,Pin,Pout,Phase", lambda a, b, c: f"2400,{a},{b},{c}"),
    "wrapped phase": lines("in,out,phase", lambda a, b, c: f"{a},{b},{(c + 357) % 360 - 180}"),
    "falling and repeated": "".join(reversed(BODY.splitlines(True))) + BODY,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_curve_of_the_table(form):
    """The gain is 30 dB and the highest output 24 dBm, so a drive of 0 dB is -6 dBm."""
    inputs = np.array([-40, -20, -12.5, -10, -5, 0, 9])
    outputs = np.array([-10, 10, 17.25, 19.5, 23, 24, 24])
    gains = read(FORMS[form])(10 ** ((inputs + 6) / 10))
    assert inputs + 30 + 20 * np.log10(abs(gains)) == pytest.approx(outputs, abs=1e-3)
    assert np.angle(gains, deg=True) == pytest.approx([0, 0, 1.25, 2, 6, 10, 10], abs=1e-3)


def test_the_phase_is_optional():
    for header, end in ("in,out", ""), ("in,out,phase", ","):
        gains = read(lines(header, lambda a, b, _: f"{a},{b}{end}"))(np.array([1e-6, 100]))
        assert gains == pytest.approx([1, 0.1], rel=1e-4)


@pytest.mark.parametrize("header, cells, conditions", [
    ("input_db;output_db;phase_deg;radio_gain_db;frequency_hz;saturated", "50,5;2,4E+09;1",
     (50.5, 2.4e9, True)),
    ("Input dB;Output dB;Phase deg;Frequency Hz;Saturated", "915.000.000;0", (None, 915e6, False)),
    ("input_db;output_db;phase_deg;frequency_hz", "915000000", None),
    ("Input dBm;Output dBm;Phase;Saturated", "0", None),
])
def test_only_our_own_table_has_conditions_and_a_known_full_scale(header, cells, conditions):
    table = read(lines(header, lambda a, b, c: f"{a};{b};{c};{cells}"))
    assert table.conditions == conditions and table.full_scale(-3) == -3
    if conditions is None:
        with pytest.raises(ValueError, match="--full-scale-db must give"):
            table.full_scale(None)


def test_a_column_that_may_be_the_phase_is_not_silently_ignored():
    with pytest.warns(match="no AM/PM. If the phase is in 'Shift', rename"):
        read(lines("Pin,Pout,Id (mA),Shift", lambda a, b, c: f"{a},{b},90,{c}"))


@pytest.mark.parametrize("content, cause", [
    ("", "holds no rows of numbers"),
    ("in\n1\n2\n", "line 2: it has only one number"),
    (b"PK\x03\x04rest", "is a workbook"),
    (bytes(range(256)), "not a text file"),
    (TABLE.replace("19.5", "#N/A"), "line 4: the output is '#N/A'"),
    (TABLE.replace("-20,10", "#N/A,#N/A"), "line 2: the input is '#N/A'"),
    (TABLE.replace("19.5", ""), "line 4: the output is missing"),
    (TABLE.replace("-5,23,6", "-5,23"), "line 5: the phase is missing"),
    (TABLE.replace("-5,23,6", "lunch"), "line 5: the input is 'lunch'"),
    (TABLE.replace("19.5", "19,5"), "line 4: it has 4 values for 3 columns"),
    (TABLE.replace("19.5", "195"), "line 4: the output changes by 180 dB"),
    (TABLE.replace("19.5", "90 mW"), "line 4: the output is '90 mW'"),
    (TABLE.replace("Pout (dBm)", "Pout (W)"), r"line 1: 'Pout \(W\)' is not in dB"),
    (TABLE.replace("Pin (dBm)", "input back-off"), "line 1: 'input back-off' is a back-off"),
    (TABLE.replace("Phase (deg)", "Pout 2"), "line 1: .* could each be the output"),
    (TABLE + "-10,19,2\n", "line 7: the input -10 is on line 4 too"),
    (lines("a,b,c,d", lambda a, b, c: f"1,{a},{b},{c}"), "line 1: there are 4 columns"),
    (TABLE.replace("(deg)", "(deg/dB)"), "line 1: .* is a change of phase per dB"),
    (TABLE.replace("-5,23,6", "-5,23,160"), "line 5: the phase changes by 158 degrees"),
    (lines("", lambda a, b, _: f"{a},{b},{b - a}"), "line 2: the third column is the gain"),
    (lines("Freq,Pin,Pout", lambda a, b, _: f"{2400 + a % 2},{a},{b}"), "line 3: the frequency"),
    ("a,b,c\n" + BODY, "line 1: 'c' may or may not be the phase"),
    (lines("", lambda a, b, _: f"{a},{b - a}"), "line 3: .* rises by 0.00 dB per dB"),
    ("10,-20\n15,-15\n19.5,-10\n23,-5\n", "line 4: .* columns may be swapped"),
    ("0.1,0.2\n0.2,0.4\n0.3,0.5\n", "3 input levels over 0.2 dB"),
])
def test_an_ambiguous_table_is_refused_with_its_line(content, cause):
    with pytest.raises(ValueError, match=f"^table.csv.*{cause}"):
        read(content)
