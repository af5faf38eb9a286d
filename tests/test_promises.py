"""The layout, the public names, format 1, and what a GPU needs."""

import ast
import inspect
import json
from pathlib import Path

import jax
import numpy as np
import optax
import pytest
import typer

import ctsjax
from ctsjax.cli.main import app
from ctsjax.designfile.reader import parse
from ctsjax.designfile.writer import to_toml
from tests.support import REFERENCE, ROOT, load_problem, read_csv, summary_of

ORDER = """errors units declaration numerics layers farfield slots feed pillbox antenna runtime spec
fullwave formats designfile analysis results report optimize workshop starter jobs arrays _api cli"""
SAVED = Path(__file__).parent / "format-1"
RELEASED = SAVED / "api.txt", SAVED.parent / "api-added.txt"


def test_imports_point_one_way():
    rank = {name: n for n, name in enumerate(ORDER.split())}
    for path in (ROOT / "ctsjax").glob("*/**/*.py"):
        own = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            names = (
                [f"{node.module}.{x.name}" for x in node.names]
                if isinstance(node, ast.ImportFrom)
                else [x.name for x in node.names]
                if isinstance(node, ast.Import)
                else []
            )
            for name in (f"{x}._api".split(".") for x in names):
                assert name[0] != "ctsjax" or rank[name[1]] <= rank[own], (path, name)
    # Only these two read the parts, for their dimensions.
    drawings = {"scenes", "pillboxes"}
    solvers = [x for x in (ROOT / "ctsjax" / "fullwave").glob("*.py") if x.stem not in drawings]
    fields = {"ctsjax.errors", "ctsjax.numerics.constants", "ctsjax.numerics.outline"}
    fields |= {f"ctsjax.fullwave.{path.stem}" for path in solvers}
    for path in solvers:
        tree = ast.parse(path.read_text("utf-8"))
        assert {
            x.module
            for x in ast.walk(tree)
            if isinstance(x, ast.ImportFrom) and "ctsjax" in x.module
        } <= fields
    # The drawings take the layers' dimensions, and nothing that solves them.
    for name in drawings:
        tree = ast.parse((ROOT / "ctsjax" / "fullwave" / f"{name}.py").read_text("utf-8"))
        modules = {x.module for x in ast.walk(tree) if isinstance(x, ast.ImportFrom)}
        of_layers = {x for x in modules if x.startswith("ctsjax.layers")}
        assert of_layers <= {"ctsjax.layers.parts", "ctsjax.layers.printed"}


def surface():
    """Each public name's arguments and members, and each command's options."""
    found = {}
    for name in ctsjax.__all__:
        thing = getattr(ctsjax, name)
        made_by_us = (
            issubclass(thing, Exception | ctsjax.Report | ctsjax.EmbeddedArray)
            if isinstance(thing, type)
            else False
        )
        found[name] = [] if made_by_us else list(inspect.signature(thing).parameters)
    for name, command in typer.main.get_command(app).commands.items():
        found[f"ctsjax {name}"] = [
            flag for each in command.params for flag in each.opts if flag.startswith("-")
        ]
    return found


def breaks(released, now):
    """What a program written against `released` would miss. Anything may be added at the end."""
    found = []
    for name, arguments in released.items():
        present = now.get(name)
        # A command's options are given by name, so only their presence matters.
        if present is not None and name.startswith("ctsjax "):
            present = [flag for flag in arguments if flag in present]
        if present is None or present[: len(arguments)] != arguments:
            found.append(name)
    return found


def listed_in(path):
    rows = (line.split(":") for line in path.read_text().splitlines())
    return {name: arguments.split() for name, arguments in rows}


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_nothing_released_is_gone_or_moved(path):
    assert not breaks(listed_in(path), surface())


def test_no_public_name_is_unlisted():
    assert surface().keys() == {name for path in RELEASED for name in listed_in(path)}


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ({"f": ["a", "b", "c"], "ctsjax x": ["--new", "--out"], "g": []}, []),
        ({"f": ["a"], "ctsjax x": ["--out"]}, ["f"]),
        ({"f": ["b", "a"], "ctsjax x": ["--out"]}, ["f"]),
        ({"f": ["a", "c", "b"], "ctsjax x": ["--out"]}, ["f"]),
        ({"f": ["a", "b"], "ctsjax x": []}, ["ctsjax x"]),
        ({"ctsjax x": ["--out"]}, ["f"]),
    ],
    ids=["added", "removed", "swapped", "inserted", "flag removed", "name removed"],
)
def test_the_promise_takes_additions_and_nothing_else(now, broken):
    assert breaks({"f": ["a", "b"], "ctsjax x": ["--out"]}, now) == broken


def test_a_saved_run_of_format_1_opens_whole():
    found, saved = (
        summary_of("analyze", SAVED / "design.toml", "--out", "a", status=0),
        json.loads((SAVED / "summary.json").read_text()),
    )
    assert saved.keys() <= found.keys()
    for old, new in zip(saved["goals"], found["goals"], strict=True):
        assert new["achieved"] == pytest.approx(old["achieved"], abs=1e-3)
    old, new = read_csv(SAVED / "response.csv"), read_csv("a/response.csv")
    assert list(new)[: len(old)] == list(old)
    np.testing.assert_allclose(new["s11_re"], old["s11_re"], atol=1e-5)


def test_every_table_of_format_1_is_read_and_written_back():
    for path in SAVED.glob("*.toml"):
        design = load_problem(path)
        again = parse(to_toml(design), "again")
        assert jax.tree.leaves(again.antenna) == pytest.approx(
            jax.tree.leaves(design.antenna), rel=1e-10
        )
        assert len(again.goals) == path.read_text("utf-8").count("metric =")


def test_new_values_compile_nothing():
    text = 'sweep.frequency = ["F GHz", "33 GHz"]\nlayer = [{ thickness = { min = "1 mm", max = "T mm" }, eps_r = E }]\ngoal = [{ metric = "s11", below = "-T dB" }]'

    def design(*values):
        return ctsjax.design(
            parse(text.translate(dict(zip(map(ord, "FTE"), values, strict=True))), "a")
        )

    first, compiles = design("30", "3", "4"), []
    jax.monitoring.register_event_duration_secs_listener(
        lambda name, *_, **__: compiles.append(name)
    )
    second = design("28", "4", "2.2")
    assert not [name for name in compiles if "compile" in name]
    assert second.summary["goals"] != first.summary["goals"]
    jax.jit(lambda x: x * 1.2345)(1.0)
    assert [name for name in compiles if "compile" in name]


WHOLE = (
    (REFERENCE / "feed-2-plain.toml").read_text()
    + """
[[layer]]
thickness = "4 mm"
[[layer]]
x.inductance = "2 nH"
[pillbox]
focal_length = "40 mm"
diameter = "80 mm"
horn = [{ aperture = "15 mm", flare = "40 mm" }]
[metal]
conductivity = "5e7 S/m"
"""
)


def test_the_whole_antenna_its_gradient_and_a_step_lower_for_cuda():
    """That holds the layers, the finite array, the lossy feed and the pillbox."""
    antenna, optimiser = jax.tree.map(np.float64, parse(WHOLE, "a").antenna), optax.scale_by_lbfgs()
    accuracy = ctsjax.accuracy_for(antenna, 30e9)

    def loss(antenna):
        whole = ctsjax.evaluate(antenna, 30e9, accuracy=accuracy)
        cell = ctsjax.Antenna(
            ctsjax.Slots(antenna.slots.width, antenna.slots.period), antenna.layers
        )
        return (whole.realised_gain_dbi + whole.axial_ratio_db + whole.sll_db).sum() + abs(
            ctsjax.evaluate(cell, 30e9, 0.3, accuracy=accuracy).s11
        )

    def step(antenna):
        return optimiser.update(jax.grad(loss)(antenna), optimiser.init(antenna), antenna)[0]

    text = jax.export.export(jax.jit(step), platforms=["cuda"])(antenna).mlir_module()
    assert "cusolver" in text or "cu_lu" in text
    assert "callback" not in text
    assert "@lapack" not in text
