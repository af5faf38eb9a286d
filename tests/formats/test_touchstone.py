import numpy as np
import pytest
import skrf

import ctsjax
from tests.support import refusal, summary_of, written

TWO_PORT = "! a comment\n# GHz S RI R 50\n1 .1 0 .2 0 .3 0 .4 0\n2 .1 .1 .2 .1 .3 .1 .4 .1\n"
VERSION_2 = """[Version] 2.0
# MHz S RI
[Number of Ports] 2
[Two-Port Data Order] 12_21
[Number of Frequencies] 1
[Reference] 50
75
[Network Data]
1 .1 0 .2 0
.3 0 .4 0
[End]
"""


def network(text, name="a.s2p"):
    return ctsjax.inspect(written(text, name)).data["network"]


def test_the_order_of_a_two_port():
    assert network(TWO_PORT).s[0].real.tolist() == [[0.1, 0.3], [0.2, 0.4]]
    second = network(VERSION_2, "a.ts")
    assert (second.s[0].real.tolist(), second.z0.tolist()) == ([[0.1, 0.2], [0.3, 0.4]], [[50, 75]])
    lower = VERSION_2.replace(".3 0 ", "").replace("[Network", "[Matrix Format] Lower\n[Network")
    assert network(lower, "a.ts").s[0].real.tolist() == [[0.1, 0.2], [0.2, 0.4]]


@pytest.mark.parametrize(
    "text",
    [
        "# Hz Z RI R 75\n1 2 0",
        "# Hz Y RI R 75\n1 0.5 0",
        "[Version] 2.0\n# Hz Y RI R 75\n[Number of Ports] 1\n1 0.00666666667 0",
    ],
)
def test_impedances_and_admittances_of_150_ohms(text):
    assert network(text, "a.s1p").z[0, 0, 0] == pytest.approx(150)


@pytest.mark.parametrize("ports", [1, 3, 5])
def test_what_scikit_rf_writes(ports):
    s = np.random.default_rng(ports).normal(size=(4, ports, 2 * ports)).view(complex) / 5
    skrf.Network(f=[1, 2, 3, 4], f_unit="GHz", s=s).write_touchstone("a", form="db")
    assert summary_of("inspect", f"a.s{ports}p")["ports"] == ports
    np.testing.assert_allclose(ctsjax.inspect(f"a.s{ports}p").data["network"].s, s)


@pytest.mark.parametrize(
    ("text", "name", "line"),
    [
        (TWO_PORT[:-7], "a.s2p", 4),
        (TWO_PORT, "a.s3p", 4),
        (TWO_PORT.replace(".3 0 ", ""), "a.s2p", 3),
        (TWO_PORT.replace(".2 .1", "0,2 .1"), "a.s2p", 4),
        (TWO_PORT.replace(".2 .1", "nan .1"), "a.s2p", 4),
        (TWO_PORT.replace("\n2 ", "\n1 "), "a.s2p", 4),
        (TWO_PORT.replace("RI", "XY"), "a.s2p", 2),
        (TWO_PORT.replace("# GHz S RI R 50\n", ""), "a.s2p", 2),
        (VERSION_2.replace("Frequencies] 1", "Frequencies] 2"), "a.ts", 5),
    ],
)
def test_a_fault_names_its_line(text, name, line):
    assert f"{name}: line {line}:" in refusal("inspect", written(text, name))
