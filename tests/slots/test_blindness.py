import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

import ctsjax
from ctsjax import Antenna, Slab, Slots
from tests.support import LIGHT, MM, Differentiated, compiled, summary_of, written

FREQUENCY = LIGHT / (10 * MM)
SCAN = 'sweep.frequency = "29.9792458 GHz"\nslots = { width = "2.5 mm", period = "PERIOD mm" }\n'


def covered(period, thickness=1.25 * MM):
    return Antenna(Slots(2.5 * MM, period), (Slab(thickness, 4.0),))


@pytest.mark.slow
def test_the_blind_angle_of_figure_3_16_and_its_causes():
    text = SCAN.replace("PERIOD", "8") + 'layer = [{ thickness = "1.25 mm", eps_r = 4 }]'
    (found,) = summary_of("scan", written(text))["blind"]
    assert (found["phi_deg"], found["cause"]) == (90, "shorted mode")
    assert [found["theta_deg"], found["cause_theta_deg"]] == pytest.approx([24.3] * 2, abs=0.1)

    def dispersion(n):
        return np.sqrt(4 - n * n) * np.tan(np.pi / 4 * np.sqrt(4 - n * n)) - 4 * np.sqrt(n * n - 1)

    assert found["surface_wave_index"] == pytest.approx(
        optimize.brentq(dispersion, 1.01, 1.9), abs=1e-6
    )


def test_a_bare_array_goes_blind_where_a_grating_lobe_sets_in():
    found = summary_of("scan", written(SCAN.replace("PERIOD", "12")))["blind"][-1]
    assert found["cause"] == "grating-lobe onset"
    assert found["theta_deg"] == pytest.approx(np.degrees(np.arccos(10 / 12)), abs=0.02)


def test_a_mode_and_its_implicit_gradient():
    def sine(x):
        return ctsjax.leaky_mode(covered(*x), FREQUENCY, np.radians(45), shorted=True).real

    root = Differentiated(sine)
    assert np.degrees(np.arcsin(root([9 * MM, 1.25 * MM])[0])) == pytest.approx(46.1, abs=0.1)
    root.check([9 * MM, 1.25 * MM])


def test_a_matched_mode_is_a_pole_and_a_failed_search_gives_none():
    found = compiled(ctsjax.leaky_mode)(
        covered(6 * MM), FREQUENCY, np.radians([30, 0]), np.array([0, np.pi / 2])
    )
    assert complex(found[0]) == pytest.approx(0.543 + 0.12j, abs=0.005)
    assert np.isnan(found[1])


def test_the_margin_vanishes_at_the_blind_angle():
    margin = compiled(ctsjax.blind_margin)(covered(8 * MM), FREQUENCY, np.radians([24.27, 50]))
    assert margin[0] == pytest.approx(0, abs=1e-3)
    assert margin[1] > 0.02


def test_the_harmonics_add_up_to_the_admittance():
    def both(antenna):
        network = ctsjax.admittance_network(antenna, FREQUENCY, 0.5, 0.7, last=200)
        return jnp.sum(network.tm + network.te + network.higher), network.total

    total, known = compiled(both)(covered(4.5 * MM))
    assert complex(total) == pytest.approx(complex(known), rel=2e-3)
