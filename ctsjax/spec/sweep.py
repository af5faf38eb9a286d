"""The frequencies and directions at which a design is judged."""

import math
from typing import get_args

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.solution import Polarization
from ctsjax.declaration.keys import MOST_POINTS, choice, swept
from ctsjax.declaration.ranges import FREQUENCY, SCAN, TURN
from ctsjax.declaration.spans import Spans, listed, single
from ctsjax.declaration.tables import Table
from ctsjax.errors import DesignError


class Sweep(Table):
    """Frequencies in hertz and angles in radians. With a pillbox the angles are not used."""

    frequency: Spans = swept(
        FREQUENCY, "Goals hold throughout a range, but only at values listed singly."
    )
    theta: Spans = swept(
        SCAN,
        "Scan from broadside, within ±89.9°; default 0. A pillbox's beams replace it.",
        (single(0.0),),
    )
    phi: Spans = swept(
        TURN,
        "Scan plane; default 90°, the H-plane, which alone a finite array or a block takes.",
        (single(math.pi / 2),),
    )
    polarization: Polarization = choice(
        get_args(Polarization), "Of the plane wave that lights layers alone.", "TM"
    )

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency."""
        return min(s.start for s in self.frequency), max(s.stop for s in self.frequency)


def fit_sweep(sweep: Sweep, antenna: Antenna) -> tuple[Sweep, list[str]]:
    """The sweep as this antenna takes it, and any warnings. Raises `DesignError`."""
    if sweep.polarization == "TE" and (antenna.slots or antenna.pillbox or antenna.block):
        raise DesignError("sweep.polarization: it applies only to layers alone. Remove it.")
    axes = sweep.frequency, sweep.theta, sweep.phi
    size = math.prod(sum(span.points for span in axis) for axis in axes)
    if size > MOST_POINTS:
        raise DesignError(f"sweep: it has {size:,} points. Give at most {MOST_POINTS:,}.")
    is_scanned = np.any(listed(sweep.theta))
    if antenna.pillbox is not None:
        note = "sweep.theta and sweep.phi are not used: the pillbox's beams set the angles."
        has_angles = is_scanned or not np.allclose(listed(sweep.phi), math.pi / 2)
        return Sweep(sweep.frequency), [note] if has_angles else []
    is_off_plane = any(x.stop > x.start or abs(math.cos(x.start)) > 1e-10 for x in sweep.phi)
    if (antenna.count or antenna.block) and is_scanned and is_off_plane:
        raise DesignError(
            'sweep.phi: a finite array or a block scans only in the H-plane. Write phi = "90 deg",'
            " or remove slots.count for an infinite array."
        )
    return sweep, []
