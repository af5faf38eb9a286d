"""The README, the manual and the notebooks run, and the generated pages are fresh."""

import ast
import json
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

import ctsjax
from ctsjax.designfile.shipped import shipped
from tests.support import COMMAND, REFERENCE, ROOT, run, written

NOTEBOOK_MARKS = {"1": pytest.mark.xdist_group("v-band"), "2": pytest.mark.slow}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run_python(page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    return names


def test_the_readmes_python():
    names = run_python("README.md")
    assert names["result"].met and names["matched"].met
    assert Path("runs/my-polarizer/report.html").exists()


@pytest.mark.xdist_group("v-band")
def test_the_first_feed():
    written(blocks("docs/first-feed.md", "toml")[0], "v-band.toml")
    for line in blocks("docs/first-feed.md", "sh"):
        done = run(*shlex.split(line)[1:])
        assert done.exit_code == 0, done.stderr
    assert json.loads(Path("check/summary.json").read_text())["fem_s11_db"] < -30
    assert run_python("docs/first-feed.md")["result"].met


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_the_first_design():
    for line in blocks("docs/first-design.md", "sh"):
        subprocess.run(line.replace("ctsjax", shlex.join(COMMAND), 1), shell=True, check=True)
    assert Path("shop/antenna.step").exists()


@pytest.mark.slow
def test_the_python_page_finds_the_quarter_wave_cover():
    quarter_wave = 299.79 / 61.5 / 3**0.5 / 4
    assert float(run_python("docs/python.md")["millimetres"]) == pytest.approx(
        quarter_wave, rel=0.15
    )


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(x.stem, marks=NOTEBOOK_MARKS.get(x.stem[0], ()))
        for x in sorted(ROOT.glob("experiments/*.ipynb"))
    ],
)
def test_notebook(name):
    """Each cell runs, and what it ends on is drawn, as in Jupyter."""
    names, drawn = {}, ""
    for cell in json.loads((ROOT / "experiments" / f"{name}.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            tree = ast.parse("".join(cell["source"]))
            last = (
                tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.Constant(None)
            )
            exec(ast.unparse(tree), names)
            drawn += getattr(eval(ast.unparse(last), names), "_repr_html_", str)()
    assert "data:image/png" in drawn
    assert names["result"].met
    if name == "3-own-loss":
        at_start = float(names["reflected_power"](names["design"].antenna))
        assert names["result"].summary["loss"] < at_start / 2
        assert names["check"].met
        assert Path("runs/cover/report.html").exists()
        assert not list(Path().glob("*.toml"))


def test_the_generated_pages_are_fresh():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run python docs/generate.py"


def test_the_schema_takes_every_design_and_refuses_a_slip():
    checker = jsonschema.Draft202012Validator(json.loads(run("schema").stdout))
    paths = *REFERENCE.glob("*.toml"), *ROOT.glob("tests/format-1/*.toml")
    for text in (*shipped().values(), *(path.read_text("utf-8") for path in paths)):
        checker.validate(tomllib.loads(text))
    assert not checker.is_valid(tomllib.loads(shipped()["ka-feed"].replace("period", "pitch")))


def test_the_manual_builds_without_a_warning(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "--strict", "-q", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    assert (tmp_path / "first-design" / "index.html").exists()


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_the_readmes_first_command_in_a_fresh_clone():
    subprocess.run(["git", "clone", "-q", ROOT, "clone"], check=True)
    subprocess.run(["sh", "-c", blocks("README.md", "sh")[0]], cwd="clone", check=True)
    assert json.loads(Path("clone/runs/ka-terminal/summary.json").read_text())["met"]


@pytest.mark.slow
@pytest.mark.timeout(1200)
@pytest.mark.parametrize(
    "install",
    [
        f"wheel -q --no-deps {ROOT} && env/bin/pip install -q *.whl",
        f"install -q git+{ROOT.as_uri()}",
    ],
    ids=["wheel", "git"],
)
def test_an_install_runs_outside_the_checkout(install):
    line = f"{sys.executable} -m venv env && env/bin/pip {install} && env/bin/ctsjax design ka-polarizer"
    subprocess.run(["sh", "-c", line], check=True)
    assert "Axial ratio" in Path("runs/ka-polarizer/report.html").read_text("utf-8")


@pytest.mark.parametrize("page", ["pillbox", "printed"])
def test_a_pages_design_file_opens(page):
    antenna = ctsjax.load(written("\n".join(blocks(f"docs/{page}.md", "toml")))).antenna
    assert page in antenna.parts
