"""An antenna, and what is computed of it."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ctsjax.antenna.inlets import Inlet
from ctsjax.declaration.parts import Part
from ctsjax.errors import DesignError
from ctsjax.farfield.cuts import Cut
from ctsjax.feed.copies import listed, miscounted
from ctsjax.feed.parts import Block, Feed, FeedLayout, SeriesFeed, SeriesLayout
from ctsjax.layers.parts import Layer, Layers, ScatteringLayer
from ctsjax.layers.printed import Printed, printed_sheets
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.metal import Metal, permittivity
from ctsjax.pillbox.parts import Pillbox
from ctsjax.pillbox.port import Port
from ctsjax.slots.parts import Slots

# The class of part that each field of an antenna takes, and whether it takes a tuple of them.
_PLACES: dict[str, tuple[tuple[type, ...], bool]] = {
    "slots": ((Slots,), False),
    "layers": ((Layer,), True),
    "feed": ((Feed, SeriesFeed, FeedLayout, SeriesLayout), False),
    "pillbox": ((Pillbox,), False),
    "metal": ((Metal,), False),
    "block": ((Block,), False),
    "inlets": ((Inlet,), True),
    "port": ((Port,), False),
    "printed": ((Printed,), False),
}


class Antenna(eqx.Module):
    """The parts present decide what is modelled.

    Layers alone are lit by a plane wave from air. A feed needs 2^levels slots. A pillbox alone,
    or over an infinite array, gives H-plane figures but no directivity. A `block` stands alone.
    Without a `metal` the walls are perfect. In a `Design`, any number may be a `Free`, and the feed
    may be a `FeedLayout`. `inlets` are two-ports ahead of the feed, of which none is built in. A
    `port` lies ahead of each horn of a modal pillbox; without one, the port is the horn's throat.
    `printed` has the cell and the copper of any `PrintedSheet` among the layers.
    """

    slots: Slots | None = None
    layers: Layers = ()
    feed: Feed | SeriesFeed | None = None
    pillbox: Pillbox | None = None
    metal: Metal | None = None
    block: Block | None = None
    inlets: tuple[Inlet, ...] = ()
    port: Port | None = None
    printed: Printed | None = None

    def __check_init__(self) -> None:
        self._check_types()
        if self.block is not None:
            if self.slots or self.layers or self.feed or self.pillbox:
                raise DesignError(
                    "block: it stands alone, or with a metal. Remove the other parts."
                )
        elif self.slots is None and bool(self.layers) == (self.pillbox is not None):
            raise DesignError("slots: missing. Without them, give either layers or a pillbox.")
        if self.feed is not None:
            self._check_feed()
        if self.inlets and (self.slots is None or (self.count and self.feed is None)):
            raise DesignError(f"{self.inlets[0].table}: it needs a feed, or an infinite array.")
        self._check_printed()
        if self.pillbox is not None:
            self._check_pillbox(self.pillbox)
        elif self.port is not None:
            raise DesignError("port: it feeds a pillbox's horns. Add a pillbox, or remove it.")

    def _check_printed(self) -> None:
        sheets = printed_sheets(self.layers)
        if sheets and self.printed is None:
            raise DesignError(
                'printed: missing. Printed sheets need it, with a cell such as { x = "1 mm", y ='
                ' "3 mm" }.'
            )
        for n, sheet in sheets.items():
            sheet.check(f"layer[{n}]")
            if n - 1 in sheets:
                raise DesignError(
                    f"layer[{n}]: two printed sheets cannot touch. Put a slab between them, or put"
                    " their shapes on one sheet."
                )
        for n, layer in enumerate(self.layers):
            if isinstance(layer, ScatteringLayer) and n > min(sheets, default=n):
                raise DesignError(f"layer[{n}]: only slabs and sheets may follow a printed sheet.")

    def _check_pillbox(self, pillbox: Pillbox) -> None:
        needs = {"The loss in the metal": self.metal}
        if pillbox.is_modal:
            needs |= {"The transition": pillbox.transition, "The port": self.port}  # type: ignore[dict-item]
        for name, part in needs.items():
            if part is not None and self.pillbox_height is None:
                raise DesignError(f'pillbox.height: missing. {name} needs it, such as "2 mm".')
        for name in ("eps_r", "loss_tangent"):
            if self.slots is not None and getattr(pillbox, name) is not None:
                raise DesignError(
                    f"pillbox.{name}: slots.{name} is the filling's. Remove this one."
                )
        if not pillbox.is_modal:
            return
        if pillbox.bend is not None and self.feed is None:
            raise DesignError("pillbox.bend: it turns into a feed. Add one, or remove the bend.")
        for n, horn in enumerate(pillbox.horns):
            if horn.throat is None and self.port is None:
                raise DesignError(
                    f'pillbox.horn[{n}].throat: missing. Add it, such as "7.112 mm", or add a port.'
                )

    def _check_types(self) -> None:
        for name, (classes, is_tuple) in _PLACES.items():
            given = getattr(self, name)
            if is_tuple and not isinstance(given, tuple | list):
                raise DesignError(
                    f"{name}: expected a tuple of parts, not a {type(given).__name__}."
                )
            for part in given if is_tuple else [given]:
                if not isinstance(part, classes) and (is_tuple or part is not None):
                    raise DesignError(
                        f"{name}: expected a {classes[0].__name__}, not a {type(part).__name__}."
                    )

    def _check_feed(self) -> None:
        assert self.feed is not None
        if self.count is None:
            raise DesignError("slots.count: missing. A feed needs slots with a count, such as 16.")
        if self.feed.table == "series":
            if self.pillbox is not None:
                raise DesignError("series: a series feed takes no pillbox. Remove one of them.")
        elif self.count < 2 or self.count & (self.count - 1):
            lower = max(2, 1 << (self.count.bit_length() - 1))
            raise DesignError(
                f"slots.count: a feed halves at each level, so it cannot split to {self.count}."
                f" Use a power of two, such as {lower} or {2 * lower}."
            )
        if isinstance(self.feed, FeedLayout | SeriesLayout):
            return
        if isinstance(self.feed, Feed) and self.count != 2 ** len(self.feed.levels):
            raise DesignError(
                f"feed.level: slots.count = {self.count} needs {self.count.bit_length() - 1}"
                f" levels. This feed has {len(self.feed.levels)}, for"
                f" count={2 ** len(self.feed.levels)}. Change either."
            )
        if fault := miscounted(self.feed, self.count):
            raise DesignError(fault)
        if self.single_mode and listed(self.feed, self.count):
            raise DesignError('feed.method: "single-mode" needs all copies alike. Remove it.')

    @property
    def parts(self) -> dict[str, Part]:
        """Each part by its key in a design file, in the order of `jax.tree.leaves`."""
        layers = {f"layer[{n}]": layer for n, layer in enumerate(self.layers)}
        named = self.feed, self.pillbox, self.metal, self.block, *self.inlets, self.port
        others = filter(None, (*named, self.printed))
        slots = {"slots": self.slots} if self.slots else {}
        return {**slots, **layers, **{part.table: part for part in others}}

    @property
    def awaits_layout(self) -> bool:
        """Whether its feed, its port, a turn of its pillbox or its copper is yet to be laid out."""
        sheets = printed_sheets(self.layers).values()
        if any(sheet.awaits_layout or not self.printed.cell for sheet in sheets):  # type: ignore[union-attr]
            return True
        if isinstance(self.feed, FeedLayout | SeriesLayout):
            return True
        pillbox = self.pillbox
        if pillbox is None or not pillbox.is_modal:
            return False
        stated = {"steps": self.port, "slot": pillbox.transition, "length": pillbox.bend}
        return any(part and getattr(part, name) is None for name, part in stated.items())

    @property
    def is_modal(self) -> bool:
        """Whether it has a modal pillbox, so that its S11 is the port's."""
        return self.pillbox is not None and self.pillbox.is_modal

    @property
    def single_mode(self) -> bool:
        """Whether the feed is solved as a cascade of circuits."""
        return isinstance(self.feed, Feed) and self.feed.method == "single-mode"

    @property
    def pillbox_height(self) -> Scalar | None:
        """The height between the pillbox's plates: its own, or else the feed's input gap."""
        if self.pillbox is not None and self.pillbox.height is not None:
            return self.pillbox.height
        return self.input_gap

    @property
    def input_gap(self) -> Scalar | None:
        """The gap of a corporate feed's input guide."""
        if isinstance(self.feed, FeedLayout):
            return self.feed.input_gap
        gap = self.feed.levels[0].trunk[0].gap if isinstance(self.feed, Feed) else None
        return gap[0] if isinstance(gap, tuple) else gap

    @property
    def filled(self) -> Any:
        """The part that states the filling, if any does."""
        return self.slots or self.block or self.pillbox

    @property
    def eps_r(self) -> Scalar:
        """The relative permittivity of the filling."""
        return 1.0 if self.filled is None or self.filled.eps_r is None else self.filled.eps_r

    @property
    def permittivity(self) -> Array:
        """The same, but complex if the filling has a loss tangent."""
        return permittivity(self.eps_r, self.filled and self.filled.loss_tangent)

    @property
    def count(self) -> int | None:
        """How many slots there are, if the array is finite."""
        return None if self.slots is None else self.slots.count


class Response(eqx.Module):
    """What `evaluate` finds. A figure that the antenna's parts do not define is None.

    Attributes:
        theta: The scan angle in radians; with a pillbox, that of the beam's line source.
        s11: Voltage reflection of the dominant mode at the input. With a modal pillbox that is the
            beam's port.
        insertion_loss_db: Power incident there over power radiated or transmitted.
        axial_ratio_db: At the beam's peak.
        right_share: The right-hand share of the power there; above 0.5 the wave is right-handed.
        aperture_efficiency: E-plane directivity over that of a uniform aperture, as a fraction.
        sll_e_db: Highest sidelobe in the E-plane.
        e_plane: The cut across the slots through the beam. Samples run along a new first axis.
        beam_angle: Of the H-plane pattern's peak, in radians.
        beamwidth: Between its half-power points, in radians.
        sll_db: Its highest lobe beyond the first minima.
        directivity_dbi: At its peak, both polarisations counted.
        h_plane: The cut along the slots. Samples run along a new first axis.
        beam_angle_e: Of the E-plane pattern's peak, around the y axis, in radians.
        beamwidth_e: Between its half-power points, in radians.
        mismatch_loss_db: Incident over accepted power.
        feed_loss_db: Accepted power over that at the slots: metal, filling and a series feed's
            load. Of a block, over that at its outputs.
        layer_loss_db: Power at the slots over that radiated: dissipation and surface waves.
            With the two above it makes up the insertion loss.
        pillbox_loss_db: In the pillbox's metal and filling.
        spillover_db: A horn's power over that which its beam takes to the feed.
        switch_loss_db: Each horn's own.
        efficiency: What all those losses but the mismatch leave, as a fraction.
        gain_dbi: Directivity times efficiency.
        realised_gain_dbi: Less the mismatch too.
        crossover_db: The lower of the levels at which a beam meets its two neighbours.
        scan_loss_db: A beam's directivity below that of the best.
        scattering: A block's S-matrix, on two new first axes.
        envelope_db: The highest level of the H-plane pattern 1.5 half-power beamwidths or more
            from its peak. Unlike `sll_db`, it counts a shoulder on the main beam.
        envelope_e_db: The same in the E-plane.
        part_figures: The figures that parts declare of their own, by name.
        feed_s11: The feed's own S11 at the beam's scan. This and the rest need a modal pillbox.
        ports: The wave out of each horn's port, on a new first axis, for one into the beam's.
        isolation_db: The beam's incident power over the most that any other port receives.
        coupling_loss_db: Accepted power over that which no other port receives.
        transition_reflection_db: The share of the horn's power that the transition turns back.
        line_source: The field that arrives under the slots, at the middles of equal cells across
            the diameter, on a new first axis. The incident wave has β∫|E|²ds = 1.
    """

    theta: Array
    s11: Array | None = None
    insertion_loss_db: Array | None = None
    axial_ratio_db: Array | None = None
    right_share: Array | None = None
    aperture_efficiency: Array | None = None
    sll_e_db: Array | None = None
    e_plane: Cut | None = None
    beam_angle: Array | None = None
    beamwidth: Array | None = None
    sll_db: Array | None = None
    directivity_dbi: Array | None = None
    h_plane: Cut | None = None
    beam_angle_e: Array | None = None
    beamwidth_e: Array | None = None
    mismatch_loss_db: Array | None = None
    feed_loss_db: Array | None = None
    layer_loss_db: Array | None = None
    pillbox_loss_db: Array | None = None
    spillover_db: Array | None = None
    switch_loss_db: Array | None = None
    efficiency: Array | None = None
    gain_dbi: Array | None = None
    realised_gain_dbi: Array | None = None
    crossover_db: Array | None = None
    scan_loss_db: Array | None = None
    scattering: Array | None = None
    envelope_db: Array | None = None
    envelope_e_db: Array | None = None
    part_figures: dict[str, Array] | None = None
    feed_s11: Array | None = None
    ports: Array | None = None
    isolation_db: Array | None = None
    coupling_loss_db: Array | None = None
    transition_reflection_db: Array | None = None
    line_source: Array | None = None

    @property
    def admittance(self) -> Array | None:
        """At the input, over the wave admittance there. With no feed, the active admittance."""
        return None if self.s11 is None else jnp.divide(1 - self.s11, 1 + self.s11)
