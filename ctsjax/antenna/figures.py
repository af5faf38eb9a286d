"""The figures of a whole antenna: one declaration for each. `antenna.model` computes them."""

import functools

from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.figures import FIGURES, Figure, Need, declare
from ctsjax.feed.parts import SeriesFeed
from ctsjax.layers.parts import is_anisotropic
from ctsjax.layers.printed import printed_sheets

PILLBOX = Need("a [pillbox]", lambda antenna: antenna.pillbox)
FINITE = Need("a finite array (slots.count)", lambda antenna: antenna.count)
_TWO_HORNS = Need("a second horn", lambda antenna: antenna.pillbox.horns[1:])
_POLARIZER = Need("a [[layer]] that is a sheet", lambda antenna: is_anisotropic(antenna.layers))
_NO_COPPER = Need("sheets that are ideal", lambda antenna: not printed_sheets(antenna.layers))
_SLOTS = Need("[slots]", lambda antenna: antenna.slots)
_MODAL = Need('pillbox.method = "modal"', lambda antenna: antenna.is_modal)
_ROW = Need(
    "two horns with the same `array`",
    lambda antenna: antenna.is_modal and any(row[1:] for row in antenna.pillbox.rows),
)
_TRANSITION = Need(
    "a [pillbox.transition]", lambda antenna: antenna.is_modal and antenna.pillbox.transition
)
_FEED = Need("[slots] or a [block]", lambda antenna: antenna.slots or antenna.block)
_GUIDE = Need(_FEED.words, lambda antenna: _FEED.is_met(antenna) or antenna.is_modal)
INPUT = Need("[slots] or a [[layer]]", lambda antenna: _GUIDE.is_met(antenna) or antenna.layers)


def _has_e_plane(antenna: Antenna) -> bool:
    """Whether the E-plane is worth listing: the antenna is whole, or its beam scans there."""
    return antenna.pillbox is not None or isinstance(antenna.feed, SeriesFeed)


def _has_budget(antenna: Antenna) -> bool:
    """Whether anything but a mismatch can take power."""
    is_lossy = antenna.metal or (antenna.slots and antenna.slots.loss_tangent is not None)
    return bool(
        is_lossy or antenna.layers or antenna.block or antenna.inlets or _has_e_plane(antenna)
    )


_UNDER_LAYERS = ("polarizer", "feed")
_EVERY_STAGE = ("pillbox", "polarizer", "feed")

# Families of figures, each with what its members share.
_match = functools.partial(
    Figure, name="s11", converged=0.005, needs=(INPUT,), stages=_UNDER_LAYERS
)
_h_plane = functools.partial(
    Figure, needs=(PILLBOX,), is_listed=PILLBOX.is_met, stages=("pillbox",)
)
_e_plane = functools.partial(Figure, needs=(FINITE,), is_listed=_has_e_plane, stages=("feed",))
_gain = functools.partial(
    _h_plane, unit="dBi", converged=0.1, needs=(PILLBOX, FINITE), stages=_EVERY_STAGE, weight=5.0
)
_loss = functools.partial(
    Figure, unit="dB", converged=0.1, better="lower", goal_range=(1e-6, 200.0), relative=True
)
_dissipated = functools.partial(
    _loss, is_listed=_has_budget, minor=True, weight=3.0, dissipated=True
)
_SIDELOBES: dict = {"unit": "dB", "converged": 0.5, "better": "lower", "goal_range": (-99.0, 0.0)}
_ANGLE: dict = {"unit": "deg", "converged": 0.1, "goal_range": (-90.0, 90.0), "weight": 3.0}
_WIDTH: dict = _ANGLE | {"goal_range": (1e-3, 180.0), "weight": 6.0, "relative": True}
_SHARE: dict = {"unit": "", "better": "higher", "goal_range": (0.0, 2.0)}
_OF_BEAMS: dict = {"needs": (PILLBOX,), "stages": ("pillbox",)}
_POWER: dict = {"meaningful": (-1.0, 10.0), "is_listed": _has_budget, "stages": _UNDER_LAYERS}

declare(
    _match(
        "s11",
        label="S11",
        unit="dB",
        better="lower",
        goal_range=(-200.0, 0.0),
        is_listed=INPUT.is_met,
    ),
    _match("bandwidth", label="Bandwidth", unit="Hz", goal_range=(1e-3, 1e14)),
    _h_plane("sll", "sll_db", "H-plane SLL", meaningful=(-40.0, 0.0), **_SIDELOBES),
    _e_plane("sll_e", "sll_e_db", "E-plane SLL", meaningful=(-35.0, 0.0), **_SIDELOBES),
    _h_plane("envelope", "envelope_db", "H-plane envelope", meaningful=(-40.0, 0.0), **_SIDELOBES),
    _e_plane(
        "envelope_e", "envelope_e_db", "E-plane envelope", meaningful=(-35.0, 0.0), **_SIDELOBES
    ),
    Figure(
        *("mask", "mask_margin_db", "Mask margin", "dB", 0.5),
        goal_range=(-99.0, 99.0),
        meaningful=(-100.0, 10.0),
        stages=("pillbox", "feed"),
    ),
    Figure(
        *("axial_ratio", "axial_ratio_db", "Axial ratio", "dB", 0.03),
        goal_range=(1e-3, 99.0),
        needs=(_POLARIZER,),
        is_listed=_POLARIZER.is_met,
        meaningful=(0.0, 10.0),
        stages=("polarizer",),
    ),
    _loss(
        "insertion_loss",
        "insertion_loss_db",
        "Insertion loss",
        converged=0.05,
        needs=(INPUT,),
        **_POWER,
    ),
    _gain("directivity", "directivity_dbi", "Directivity"),
    _e_plane(
        *("aperture_efficiency", "aperture_efficiency", "Aperture efficiency"),
        converged=0.005,
        is_listed=PILLBOX.is_met,
        weight=300.0,
        **_SHARE,
    ),
    _h_plane("beam_angle", "beam_angle", "Beam angle", **_ANGLE),
    _h_plane("beamwidth", "beamwidth", "Beamwidth", **_WIDTH),
    _e_plane("beam_angle_e", "beam_angle_e", "E-plane beam angle", **_ANGLE),
    _e_plane("beamwidth_e", "beamwidth_e", "E-plane beamwidth", **_WIDTH),
    _gain("gain", "gain_dbi", "Gain", better="higher", minor=True),
    _gain("realised_gain", "realised_gain_dbi", "Realised gain", better="higher"),
    Figure(
        *("efficiency", "efficiency", "Efficiency"),
        converged=0.01,
        needs=(_GUIDE,),
        is_listed=_has_budget,
        minor=True,
        stages=("feed",),
        weight=50.0,
        **_SHARE,
    ),
    _loss(
        "mismatch_loss", "mismatch_loss_db", "Mismatch loss", needs=(_GUIDE,), minor=True, **_POWER
    ),
    _dissipated("feed_loss", "feed_loss_db", "Feed loss", needs=(_FEED,), stages=("feed",)),
    _dissipated("layer_loss", "layer_loss_db", "Layer loss", needs=(_SLOTS,), stages=_UNDER_LAYERS),
    _dissipated("pillbox_loss", "pillbox_loss_db", "Pillbox loss", **_OF_BEAMS),
    _dissipated("spillover", "spillover_db", "Spillover", **_OF_BEAMS),
    _dissipated("switch_loss", "switch_loss_db", "Switch loss", needs=(PILLBOX,), weight=1.0),
    _dissipated(
        *("coupling_loss", "coupling_loss_db", "Coupling loss"),
        needs=(_MODAL, _ROW),
        is_listed=_ROW.is_met,
        stages=("pillbox",),
    ),
    _h_plane(
        *("isolation", "isolation_db", "Isolation", "dB", 1.0, "higher", (0.0, 100.0)),
        needs=(_MODAL, _ROW),
        is_listed=_ROW.is_met,
        meaningful=(0.0, 40.0),
    ),
    _h_plane(
        "transition_reflection",
        *("transition_reflection_db", "Transition's reflection", "dB", 1.0, "lower", (-200.0, 0.0)),
        needs=(_MODAL, _TRANSITION),
        is_listed=_TRANSITION.is_met,
        minor=True,
        meaningful=(-30.0, 0.0),
    ),
    _h_plane(
        *("crossover", "crossover_db", "Crossover", "dB", 0.1),
        goal_range=(-99.0, 0.0),
        needs=(PILLBOX, _TWO_HORNS),
        meaningful=(-10.0, 0.0),
        weight=5.0,
    ),
    _h_plane(
        *("scan_loss", "scan_loss_db", "Scan loss", "dB", 0.1, "lower", (0.0, 200.0)),
        needs=(PILLBOX, FINITE, _TWO_HORNS),
        minor=True,
        weight=5.0,
    ),
    Figure(
        *("blind_margin", "blind_margin", "Margin from blindness"),
        converged=0.005,
        needs=(_SLOTS, _NO_COPPER),
        stages=_UNDER_LAYERS,
        weight=100.0,
        **_SHARE,
    ),
)


def loss_budget() -> list[str]:
    """The names of the losses that lie between the directivity and the realised gain."""
    return ["mismatch_loss_db", *(x.name for x in FIGURES.values() if x.dissipated)]
