"""Files as people save them give the clean file's result, or name the cause."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctsjax
from ctsjax import DesignError, units
from ctsjax.arrays.amplifiers import example_load_pull
from ctsjax.arrays.files.tables import read_load_pull
from ctsjax.formats.csv_files import to_csv
from ctsjax.formats.text import MOST_DATA_BYTES
from tests.formats.far_fields import FILES
from tests.formats.test_touchstone import TWO_PORT
from tests.support import load_problem, written

DESIGN = """# Größe
sweep = { frequency = "30 GHz", theta = "-20 deg" }
slots = { width = "4000 um", period = "4.5 mm" }
"""
TRUE = example_load_pull()
LOAD_PULL = to_csv(
    {
        "Pin [dBm]": TRUE.drive_dbm,
        "R (Ω)": (50 * (1 + TRUE.reflection) / (1 - TRUE.reflection)).real,
        "X (Ω)": (50 * (1 + TRUE.reflection) / (1 - TRUE.reflection)).imag,
        "gain_db": 10 * np.log10(np.abs(TRUE.transfer) ** 2 * (1 - np.abs(TRUE.reflection) ** 2)),
        "Phase [°]": np.angle(TRUE.transfer, deg=True),
    }
)
READERS = {
    "a.toml": (
        DESIGN,
        lambda path: [
            ctsjax.load(path).antenna.slots.width,
            load_problem(path).sweep.theta[0].start,
        ],
    ),
    "a.s2p": (TWO_PORT, lambda path: ctsjax.inspect(path).data["network"].s),
    "pull.csv": (LOAD_PULL, lambda path: read_load_pull(path)[0]),
    **{name: (text, lambda path: ctsjax.read_pattern(path).field) for name, text in FILES.items()},
}
FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: (
        text.replace("Ω", "ohm").replace("um", "µm", text is DESIGN).encode("cp1252")
    ),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "typeset": lambda text: (
        text.replace(" -", "\u00a0−").replace('"-', '"−').replace(",-", ",−").encode()
    ),
    "lower case": lambda text: text.replace("GHz", "ghz").replace(' deg"', '°"').encode(),
}


@pytest.mark.parametrize("name", READERS)
def test_every_reader_takes_every_form(name):
    text, read = READERS[name]
    clean = read(written(text, name))
    Path("Mesures (été) [2]").mkdir()
    for form in FORMS.values():
        np.testing.assert_array_equal(read(written(form(text), f"Mesures (été) [2]/{name}")), clean)


@pytest.mark.parametrize("name", ["pull.csv", "long.csv"])
def test_tables_from_a_spreadsheet(name):
    text, read = READERS[name]
    clean, german = read(written(text, name)), text.replace(",", ";").replace(".", ",")
    for form in (
        german,
        f"Bench 2, run 7;;\n\n;;\n{german}".replace("\n-", "\n;;;\n-"),
        german.replace(";", "\t"),
    ):
        np.testing.assert_array_equal(read(written(form, name)), clean)
    for form, cause in (
        (text.replace(".", ","), "semicolons"),
        (german.replace(",", ".", 1), "thousands"),
    ):
        with pytest.raises(DesignError, match=cause):
            read(written(form, name))


def test_a_load_pull_table_is_what_was_written_and_needs_its_units():
    np.testing.assert_allclose(read_load_pull(written(LOAD_PULL, "a.csv"))[0], TRUE, atol=1e-9)
    header, first, rest = LOAD_PULL.split("\n", 2)
    noted = f"{header.lower()},Remarks\n{first},checked\n{rest}"
    np.testing.assert_allclose(read_load_pull(written(noted, "a.csv"))[0], TRUE, atol=1e-9)
    with pytest.raises(DesignError, match="line 1: the column 'Pin' has no unit"):
        read_load_pull(written(LOAD_PULL.replace(" [dBm]", ""), "a.csv"))


def test_letter_case_never_gives_millihertz():
    assert [units.parse(f"9 {x}", units.FREQUENCY) for x in ("mhz", "MHZ", "Mhz")] == [9e6] * 3
    with pytest.raises(ValueError, match="megahertz"):
        units.parse("9 mHz", units.FREQUENCY)


KINDS = st.sampled_from([x for x in vars(units).values() if isinstance(x, units.Kind)])


@given(
    st.text()
    | st.from_regex(r"-?\d+(\.\d+)?(e\d+)? ?[a-zA-Zµ°Ω/%]{0,4}", fullmatch=True)
    | st.floats()
    | st.integers(),
    KINDS,
)
def test_any_quantity_gives_a_finite_number_or_an_example(value, kind):
    try:
        assert np.isfinite(units.parse(value, kind))
    except ValueError as error:
        assert "rite" in str(error)  # noqa: PT017


@given(st.floats(1e-9, 1e9), KINDS)
def test_a_quantity_survives_being_written(value, kind):
    assert units.parse(units.spell(value, kind), kind) == pytest.approx(value, rel=1e-11)


def test_a_formula_stays_text_in_a_table():
    assert list(csv.reader(to_csv({"=1+1": ["=1+1", "@a"]}).splitlines())) == [
        ["'=1+1"],
        ["'=1+1"],
        ["'@a"],
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.parametrize(
    ("command", "text", "cause"),
    [
        (
            "analyze",
            DESIGN.replace('"30 GHz"', '{ from = "1 GHz", to = "2 GHz", points = 1000000000 }'),
            "1,000,000",
        ),
        ("analyze", "a" + ".a" * 100_000 + " = 1", "nested"),
        ("inspect", None, "500 MB"),
    ],
    ids=["points", "nesting", "size"],
)
def test_absurd_input_is_refused_within_4_gb(command, text, cause):
    with open(written(text or "", "big"), "ab") as file:
        file.truncate(file.tell() if text else MOST_DATA_BYTES + 1)
    line = f'ulimit -v 4000000; exec "$0" -m ctsjax {command} big'
    done = subprocess.run(
        ["sh", "-c", line, sys.executable], capture_output=True, text=True, check=False
    )
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
