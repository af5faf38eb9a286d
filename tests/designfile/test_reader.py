import re

import jax
import numpy as np
import pytest

from ctsjax import DesignError, units
from ctsjax.declaration.free import free_values
from ctsjax.designfile.reader import parse
from ctsjax.designfile.shipped import shipped
from ctsjax.designfile.writer import to_toml
from ctsjax.optimize.search import check_searchable
from tests.support import REFERENCE, load_problem

TEXTS = shipped() | {path.stem: path.read_text() for path in REFERENCE.glob("*.toml")}


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("4 mm", units.LENGTH, 4e-3),
        ("10mil", units.LENGTH, 254e-6),
        ("20 µm", units.LENGTH, 20e-6),
        ("0.5 in", units.LENGTH, 0.0127),
        ("4\u00a0mm", units.LENGTH, 4e-3),
        ("29.25 ghz", units.FREQUENCY, 29.25e9),
        ("900 mhz", units.FREQUENCY, 9e8),
        ("30°", units.ANGLE, np.pi / 6),
        ("−20 dB", units.LEVEL, -20),
        ("1.39e0 nH", units.INDUCTANCE, 1.39e-9),
        ("12.2 fF", units.CAPACITANCE, 12.2e-15),
        ("95%", units.PERCENTAGE, 95),
    ],
)
def test_units(text, kind, value):
    assert units.parse(text, kind) == pytest.approx(value, rel=1e-12, abs=0)
    assert units.parse(units.spell(value, kind), kind) == pytest.approx(value, rel=1e-11, abs=0)


def test_any_text_gives_a_number_or_a_clear_error():
    random = np.random.default_rng(0)
    pieces = [
        *"0123456789.-+e ,%°µ/*^()",
        "mm",
        "GHz",
        "nan",
        "inf",
        "deg",
        "in",
        "m",
        "dB",
        "1e999",
    ]
    read = 0
    for _ in range(3000):
        text = "".join(random.choice(pieces, random.integers(1, 5)))
        try:
            read += bool(np.isfinite(units.parse(text, units.LENGTH)))
        except ValueError as error:
            assert "such as" in str(error)  # noqa: PT017
    assert read > 20


@pytest.mark.parametrize("name", TEXTS)
def test_written_file_reads_back(name):
    design = parse(TEXTS[name], name)
    again = parse(to_toml(design), name)
    assert to_toml(again) == to_toml(design)
    assert jax.tree.structure(again.antenna) == jax.tree.structure(design.antenna)
    np.testing.assert_allclose(*(jax.tree.leaves(x.antenna) for x in (again, design)), rtol=1e-11)
    assert len(free_values(again.template)) == len(free_values(design.template))
    assert (again.goals, again.sweep) == (design.goals, design.sweep)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    text = TEXTS["slots-ka-e"].replace('"4 mm"', '"4000 µm"').replace(" deg", "°")
    path = tmp_path / "my design (é).toml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert to_toml(load_problem(path)) == to_toml(parse(TEXTS["slots-ka-e"], "clean"))


FAULTS = [
    ("feed-2-plain", "width =", "widht =", 'slots.widht: unknown key. Did you mean "width"'),
    ("feed-2-plain", "[slots]", "[slot]", 'slot: unknown key. Did you mean "slots"'),
    ("feed-2-plain", '"0.35 mm"', '"0.35 mm", lenght = 1', "feed.riser[0].lenght: unknown key"),
    ("feed-2-plain", '"4.5 mm"', "4.5", "slots.period: 4.5 has no unit"),
    ("feed-2-plain", '"4.5 mm"', '"4.5 GHz"', "slots.period: '4.5 GHz' is not a length"),
    ("feed-2-plain", '"4.5 mm"', '"4,5 mm"', "with a decimal point"),
    ("feed-2-plain", '"4.5 mm"', "4.5 mm", "line 11"),
    ("feed-2-plain", '"4.5 mm"', '"-4.5 mm"', "slots.period: -4.5 mm is too small"),
    ("feed-2-plain", '"4.5 mm"', '"4.5 m"', "slots.period: it is"),
    ("feed-2-plain", '"4.5 mm"', '"3.5 mm"', "slots.width: the slot is wider than its period"),
    ("feed-2-plain", "count = 2", "count = 12", "slots.count: a feed halves"),
    ("feed-2-plain", "count = 2", "count = 4", "feed.level: slots.count = 4 needs 2"),
    ("feed-2-plain", "count = 2", "count = 512", "slots.count: it must be less than or equal"),
    ("feed-2-plain", "count = 2", "", "slots.count: missing"),
    ("feed-2-plain", "eps_r = 1", "eps_r = nan", "slots.eps_r: cannot read"),
    (
        "feed-2-plain",
        'gap = "2 mm"',
        'gap = "4.6 mm"',
        "feed.riser[1].gap: neighbouring guides overlap",
    ),
    (
        "feed-2-plain",
        'gap = "1.2 mm", l',
        'gap = "3 mm", l',
        "feed.level[0].arm: the arm's sections run under",
    ),
    (
        "feed-2-plain",
        'gap = "4 mm"',
        'gap = "3.9 mm"',
        "feed.riser[2].gap: the last gap is slots.width",
    ),
    ("feed-2-plain", '"1.2 mm" }', '"1.2 mm", length = "1 mm" }', "arm[0].length: an arm's last"),
    ("feed-2-plain", '"90 deg"', '"0 deg"', "sweep.phi: a finite array or a block scans only"),
    ("feed-2-plain", '"35 deg"', '"90 deg"', "sweep.theta: 90 deg is too large"),
    ("feed-2-plain", "format = 1", "format = 2", "format: this version"),
    ("feed-16-wideband", '"1.14 mm"', '"7 mm"', "feed.level[0].arm: this arm and the guides above"),
    ("feed-16-wideband", 'height = "0.54 mm"', 'height = "1.5 mm"', "feed.level[0].corner.height"),
    (
        "slots-polarizer",
        'thickness = "6.1 mm"\neps_r = 1',
        'x.capacitance = "1 fF"',
        "layer[0]: a sheet cannot",
    ),
    (
        "slots-polarizer",
        'rotation = "45 deg"',
        'thickness = "1 mm"',
        "layer[1].thickness: a layer is",
    ),
    ("ka-feed", '"s11"', '"S11"', "goal[0].metric: unknown metric 'S11'. Did you mean \"s11\""),
    ("ka-feed", '"s11"', '"sll"', "goal[0].metric: sll needs a [pillbox]"),
    ("ka-feed", '"-32 dB"', '"32 dB"', "goal[0].below: 32 dB is too large"),
    ("ka-feed", '"-32 dB"', "-32", "goal[0].below: -32 has no unit"),
    ("ka-feed", "0.95", "95", "goal[1].above: 95 is too large"),
    ("ka-feed", '"-32 dB"', '"-32 dB"\nfrequency = "40 GHz"', "goal[0].frequency: lies outside"),
    ("ka-feed", "points = 500", "points = 900000", "sweep: it has 4,500,000 points"),
    (
        "ka-feed",
        '"30 mm"',
        '{ min = "9 mm", max = "30 mm" }',
        "feed.max_height: this cannot be free",
    ),
    (
        "ka-polarizer",
        'start = "2.78 nH"',
        'start = "99 nH"',
        "layer[0].x.inductance: start (99 nH) is outside",
    ),
    (
        "ka-polarizer",
        'start = "2.78 nH"',
        'strat = "2 nH"',
        'unknown key "strat". Did you mean "start"',
    ),
    ("ka-satcom", "beam = 3", "beam = 4", "goal[7].beam: give a number from 0 to 3"),
    ("ka-satcom", '"229.5 mm"', '"500 mm"', "pillbox.output_distance: the output line cuts"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), FAULTS, ids=[row[3] for row in FAULTS])
def test_bad_input_names_its_key_and_compiles_nothing(name, old, new, message, caplog):
    assert old in TEXTS[name]
    with jax.log_compiles(), pytest.raises(DesignError, match=re.escape(message)):
        parse(TEXTS[name].replace(old, new), name)
    assert not caplog.records


@pytest.mark.parametrize(("lowest", "warned"), [("17.7", []), ("17", ["goal[0].frequency"])])
def test_a_goal_that_reaches_beyond_the_sweep_is_flagged(lowest, warned):
    narrowed = f'"-32 dB"\nfrequency = {{ from = "{lowest} GHz", to = "20 GHz" }}'
    design = parse(TEXTS["ka-feed"].replace('"-32 dB"', narrowed), "test")
    assert [note.split(":")[0] for note in design.notes] == warned


def test_a_written_feed_whose_limits_no_free_value_can_keep():
    text = TEXTS["feed-2-plain"].replace("[feed]", '[feed]\nmax_height = "7 mm"')
    text += '\n[[goal]]\nmetric = "s11"\nbelow = "-10 dB"'
    with pytest.raises(DesignError, match=r"feed\.max_height: the feed is too tall, by 0\.75 mm"):
        check_searchable(parse(text, "test"))
    free = text.replace(
        'length = "2 mm"', 'length = { start = "2 mm", min = "1 mm", max = "3 mm" }'
    )
    check_searchable(parse(free, "test"))


def test_any_change_of_one_value_gives_a_design_or_a_clear_error():
    random = np.random.default_rng(1)
    values = [
        "0",
        "-1",
        "1e300",
        "true",
        "[]",
        "{}",
        "[[]]",
        "[{}]",
        '""',
        '"0 mm"',
        '"1 mm"',
        "2020-01-01",
    ]
    texts = [to_toml(parse(TEXTS[name], name)) for name in ("ka-satcom", "ka-polarizer")]
    refused = 0
    for text in [*texts, TEXTS["ka-feed"]] * 70:
        found = list(re.finditer(r'(?<== )("[^"]*"|[\d.]+|\{[^{}]*\})', text))
        start, stop = found[random.integers(len(found))].span()
        try:
            parse(text[:start] + random.choice(values) + text[stop:], "test")
        except DesignError:
            refused += 1
    assert refused > 150
