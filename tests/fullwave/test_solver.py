import numpy as np

from ctsjax.feed.sections import cross_section
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from tests.support import GHZ, MM, REFERENCE, read_csv, reference_antenna


def test_matches_the_stored_high_order_solution():
    antenna, known = reference_antenna("feed-2-plain"), read_csv(REFERENCE / "feed-2-plain.csv")
    grid = Discretisation(4, 1.5 * MM, 3, 3 * MM, 7 * MM)
    solver = FiniteElements(
        Scene.of_feed(cross_section(antenna.feed, antenna.slots)), 14 * GHZ, grid
    )
    found = list(map(solver.s11, known["frequency_hz"], np.radians(known["theta_deg"])))
    np.testing.assert_allclose(found, known["s11_re"] + 1j * known["s11_im"], atol=5e-4)
