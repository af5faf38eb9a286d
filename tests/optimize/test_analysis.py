import numpy as np

import ctsjax
from ctsjax.io.reader import parse

KNIFE_EDGES = """
sweep = { frequency = ["27.5 GHz", "31 GHz"], theta = "THETA deg" }
slots = { count = 7, width = "4.5 mm", period = "4.5 mm" }
"""


def test_a_normal_run_that_has_not_converged_is_redone_at_fine():
    """At grazing scan a knife edge is where the normal truncation is poorest."""
    designs = [parse(KNIFE_EDGES.replace("THETA", theta), "test") for theta in ("30", "89.9")]
    easy, hard = map(ctsjax.analyze, designs)
    assert (easy.summary["accuracy"], hard.summary["accuracy"]) == ("normal", "fine")
    fine = ctsjax.analyze(designs[1], accuracy="fine")
    np.testing.assert_array_equal(hard.response["s11_re"], fine.response["s11_re"])
