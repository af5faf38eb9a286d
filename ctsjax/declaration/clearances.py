"""Manufacturing limits, and the clearances by which a part keeps them."""

import dataclasses
from typing import Any, NamedTuple


class Wave(NamedTuple):
    """A frequency in hertz, and a scan as v = k_y/k₀."""

    frequency: Any
    v: Any


@dataclasses.dataclass(frozen=True)
class FeedLimits:
    """Manufacturing limits in metres; None is no limit.

    `via_wall` bounds the vertical walls where they are rows of vias, and `horn_wall` the metal
    between horns that stand side by side. `riser_wave` is the wave whose E_y decays least in the
    risers, if any has E_y; the search keeps them long enough for it where it can.
    `level_at` is the wavelength at which it keeps modal horns level, if they start so.
    `min_trace` and `copper_gap` bound printed copper, and `max_thickness` the layers together.
    `via_stagger` is the least step between two rows of vias, one on top of the other.
    """

    max_height: float | None = None
    min_gap: float | None = None
    min_wall: float | None = None
    via_wall: float | None = None
    horn_wall: float | None = None
    riser_wave: Wave | None = None
    min_trace: float | None = None
    copper_gap: float | None = None
    max_thickness: float | None = None
    level_at: float | None = None
    via_stagger: float | None = None

    @property
    def wall(self) -> float:
        """With no limit, a wall must still exist."""
        return self.min_wall or 1e-8

    @property
    def side_wall(self) -> float:
        """Between two guides side by side."""
        return max(self.wall, self.via_wall or 0.0)


class Clearance(NamedTuple):
    """A length in metres that may not be negative, and what to tell the user when it is.

    `limit` names the limit that it keeps; None means that the geometry is otherwise impossible.
    """

    margin: Any
    key: str
    fault: str
    fix: str
    limit: str | None = None
