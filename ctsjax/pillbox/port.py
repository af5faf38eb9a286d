"""The antenna's port: a rectangular waveguide, stepped down to the pillbox's height."""

import math
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex

from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.declaration.keys import choice, nested, quantity
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import SIZE
from ctsjax.declaration.tables import check_choices
from ctsjax.errors import DesignError
from ctsjax.feed.parts import Section
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import SPEED_OF_LIGHT, Scalar
from ctsjax.numerics.linalg import solve_matrix
from ctsjax.numerics.special import decay, sinc
from ctsjax.pillbox.steps import Heights, stepped_guide
from ctsjax.pillbox.waves import Medium

_INCH = 0.0254
# The inner width and height of the EIA guides, in inches.
WAVEGUIDES = {
    "WR-137": (1.372, 0.622),
    "WR-112": (1.122, 0.497),
    "WR-90": (0.9, 0.4),
    "WR-75": (0.75, 0.375),
    "WR-62": (0.622, 0.311),
    "WR-51": (0.51, 0.255),
    "WR-42": (0.42, 0.17),
    "WR-34": (0.34, 0.17),
    "WR-28": (0.28, 0.14),
    "WR-22": (0.224, 0.112),
    "WR-19": (0.188, 0.094),
    "WR-15": (0.148, 0.074),
    "WR-12": (0.122, 0.061),
    "WR-10": (0.1, 0.05),
    "WR-8": (0.08, 0.04),
    "WR-6": (0.065, 0.0325),
    "WR-5": (0.051, 0.0255),
    "WR-4": (0.043, 0.0215),
    "WR-3": (0.034, 0.017),
}


def single_mode_fault(width: float, height: float, eps_r: float, frequency: np.ndarray) -> str:
    """Why a rectangular guide does not carry TE₁₀ alone at these frequencies, if it does not."""
    speed = SPEED_OF_LIGHT / math.sqrt(eps_r)
    lowest = speed / (2 * width)
    highest = speed / max(width, 2 * height)
    if frequency.min() <= lowest:
        return f"is cut off below {lowest / 1e9:.4g} GHz"
    return f"is overmoded above {highest / 1e9:.4g} GHz" if frequency.max() >= highest else ""


class Port(Part):
    """The waveguide at the flange, with a stepped transformer to the pillbox's height.

    Each horn has one. The steps are in one broad wall, and the last leads straight into the horn's
    throat. S11 is referred to the first step.

    Attributes:
        waveguide: The name of a standard hollow guide, such as "WR-28".
        width: Of another guide, which has the pillbox's filling.
        height: Of that guide.
        steps: Sections from the flange inward. With None, a `Design` lays them out.
    """

    table = "port"

    waveguide: str | None = choice(tuple(WAVEGUIDES), "A standard hollow guide.", None)
    width: Scalar | None = quantity(SIZE, "Of another guide, with the pillbox's filling.", None)
    height: Scalar | None = quantity(SIZE, "Of that guide.", None)
    steps: tuple[Section, ...] | None = nested(
        Section,
        "From the flange to the pillbox's height; omitted, they are laid out.",
        None,
        many=(0, 8),
    )

    def __check_init__(self) -> None:
        check_choices(self, "port")
        given = [size is not None for size in (self.width, self.height)]
        if any(given) if self.waveguide else not all(given):
            raise DesignError(
                'port: give either a waveguide, such as waveguide = "WR-28", or both a width and a'
                " height."
            )
        for n, step in enumerate(self.steps or ()):
            for name, size in vars(step).items():
                if size is None or isinstance(size, tuple):
                    raise DesignError(f'port.steps[{n}].{name}: give one length, such as "3 mm".')

    @property
    def size(self) -> tuple[Any, Any]:
        """Its guide's width and height at the flange."""
        if self.waveguide is None:
            return self.width, self.height
        width, height = WAVEGUIDES[self.waveguide]
        return width * _INCH, height * _INCH

    def scattering(self, medium: Medium, accuracy: Accuracy) -> Complex[Array, "2 2"]:
        """The steps' S-matrix, from the flange to a guide of its width and the pillbox's height."""
        assert self.steps is not None
        width, height = self.size
        gaps = jnp.array([height, *(step.gap for step in self.steps), medium.height])
        lengths = jnp.array([step.length for step in self.steps])
        beta = jnp.sqrt(medium.k**2 - (math.pi / width) ** 2)
        guides = Heights(0 * gaps, gaps, 0 * gaps)
        return stepped_guide(guides, lengths, beta[None], accuracy)[..., 0]

    def loss(self, medium: Medium) -> Array:
        """What its steps dissipate, in nepers."""
        width, _ = self.size
        gaps, lengths = jnp.array([[x.gap, x.length] for x in self.steps or ()]).reshape(-1, 2).T
        return medium.guide_attenuation(width, gaps) @ lengths

    def clearances(self, key: str, antenna: Any, limits: FeedLimits) -> Iterator[Clearance]:
        for n, step in enumerate(self.steps or ()) if limits.min_gap else ():
            margin = step.gap - limits.min_gap  # type: ignore[operator]
            yield Clearance(margin, f"{key}.steps[{n}].gap", "too narrow", "Widen it", "min_gap")

    def faults(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        if self.waveguide is not None and antenna.eps_r != 1:
            yield (
                f"{key}.waveguide: a standard guide is hollow, and the pillbox is filled. Give the"
                " width and the height of a filled guide instead."
            )
        fault = single_mode_fault(*self.size, antenna.eps_r, frequency)
        if fault and self.waveguide is None:
            is_too_tall = 2 * self.size[1] > self.size[0] and "overmoded" in fault
            yield (
                f"{key}.{'height' if is_too_tall else 'width'}: the guide {fault}. Make it from"
                " half a wavelength to a whole one wide, and less than half a wavelength high."
            )
        elif fault:
            fitting = [
                name
                for name, (width, height) in WAVEGUIDES.items()
                if not single_mode_fault(width * _INCH, height * _INCH, 1.0, frequency)
            ]
            fix = f"Use {' or '.join(fitting)}" if fitting else "Narrow the band"
            yield f"{key}.waveguide: {self.waveguide} {fault}. {fix}."

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        if not antenna.pillbox.is_modal:
            yield f'{key}: it is not used, and S11 is the feed\'s. Write pillbox.method = "modal".'


def width_step(
    first: Scalar, second: Scalar, k: Array, accuracy: Accuracy
) -> Complex[Array, "2 2"]:
    """The S-matrix of a centred step in a guide's width, by matching its even TEₘ₀ modes."""
    widths = jnp.array([first, second])[:, None, None]
    opening = jnp.minimum(first, second)
    functions = accuracy.pick(6, 12)
    own = math.pi * np.arange(1, 2 * functions, 2)[:, None] / opening
    cutoffs = math.pi * np.arange(1, 6 * functions, 2) / widths
    overlaps = sinc((own - cutoffs) * opening / 2) + sinc((own + cutoffs) * opening / 2)
    overlaps *= jnp.sqrt(opening / widths)
    gamma = decay(cutoffs**2 - k * k)
    admittance = jnp.einsum("gim,gjm->ij", overlaps * gamma, overlaps)
    ports = overlaps[..., 0] * jnp.sqrt(gamma[..., 0])
    return 2 * ports @ solve_matrix(admittance, ports.T) - np.eye(2)
