"""Reactive loads for a parasitic array or a reflectarray."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctsjax.arrays import loads
from ctsjax.arrays.embedded import EmbeddedArray, beam_polarisation, impedance_of
from ctsjax.arrays.jobs.reports import Direction, array_report, beam_figures, checked
from ctsjax.arrays.refine.loads import losses, most_gain, to_stock
from ctsjax.errors import DesignError
from ctsjax.farfield import sphere
from ctsjax.jobs.report import Report, job

_SHOWN = {"X (Ω)": "reactance_ohm", "L (nH)": "inductance_nh", "C (pF)": "capacitance_pf"}
# A design is superdirective if errors of this share in its reactances cost it so many decibels.
_ERROR, _COST_DB = 0.05, 1.0
_OFFSETS = np.radians(np.arange(0, 360, 15))


class _Loaded:
    """An array that is lit from its `feed` port or, with none, by the waves `lit`."""

    def __init__(
        self,
        array: EmbeddedArray,
        beam: Direction,
        polarization: sphere.Component | None,
        feed: int | None,
        lit: Any = None,
    ) -> None:
        self.array = array
        self.beam = beam
        self.feed = feed
        scattering = array.coupling("A loaded array")
        fields = array.toward(*beam)
        if feed is not None and (array.ports < 2 or not 0 <= feed < array.ports):
            raise DesignError(
                f"Give an array of two ports or more, and a driven one from 1 to {array.ports}."
            )
        row = beam_polarisation(fields, polarization, beam[1]).conj() @ fields
        if not np.abs(row).max() > 1e-6:
            raise DesignError(
                "--theta: the elements radiate nothing that way in this polarisation."
            )
        self.ports = np.arange(array.ports) != feed
        lit = lit if feed is None else scattering[self.ports, feed]
        direct = 0j if feed is None else row[feed]
        between = scattering[np.ix_(self.ports, self.ports)]
        self.scatterers = loads.Scatterers(between, lit, row[self.ports], direct)

    def fixed(self, offset: float = 0.0) -> np.ndarray:
        """Return the published method's phases, with the beam `offset` from the direct field's."""
        return loads.fix_phases(self.scatterers, np.angle(self.scatterers.direct) + offset)

    def stage(self, phases: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        """Return the waves into all the ports, and the figures, for loads of those phases."""
        waves = np.ones(self.array.ports, complex)
        matrix = np.diag(np.exp(-1j * phases)) - self.scatterers.scattering
        waves[self.ports] = np.linalg.solve(matrix, self.scatterers.lit)
        figures = beam_figures(self.array, waves, self.beam, 1.0)
        if self.feed is not None:
            reflection = self.array.coupling("A loaded array")[self.feed] @ waves
            seen = impedance_of(reflection, self.array.impedance)
            figures["worst_reflection_db"] = 20 * math.log10(abs(reflection) + 1e-15)
            figures |= {"input_resistance_ohm": seen.real, "input_reactance_ohm": seen.imag}
        return waves, figures

    def report(
        self, name: str, phases: np.ndarray, refine: bool, series: str | None, warnings: list[str]
    ) -> Report:
        """Refine the published `phases`, round them to stock parts, and report each stage."""
        array = self.array
        z0 = array.impedance
        found = {"Published": phases}
        if series is not None and series.upper() not in loads.SERIES:
            raise DesignError(f"--series: give one of {', '.join(loads.SERIES)}.")
        if refine:
            phases = found["Refined"] = most_gain(self.scatterers, phases)
        reactance = loads.reactances(phases, z0)
        if series is not None:
            reactance = to_stock(self.scatterers, reactance, array.frequency, z0, series.upper())
            found[series.upper()] = loads.phases_of(reactance, z0)
        # The first Monte Carlo sample is the nominal design.
        errors = np.random.default_rng(0).uniform(-_ERROR, _ERROR, (101, reactance.size))
        errors[0] = 0
        lost = np.asarray(losses(loads.phases_of(reactance * (1 + errors), z0), self.scatterers))
        cost = float(lost[1:].mean() - lost[0])
        if cost > _COST_DB:
            warnings.append(
                f"The design is superdirective: errors of ±{_ERROR:.0%} in its reactances cost it"
                f" {cost:.1f} dB on average, and its band is narrow. Count the elements' loss, or"
                " use --no-refine."
            )
        every = np.full(array.ports, np.nan)
        every[self.ports] = reactance
        parts = loads.parts_for(every, array.frequency)
        columns = {
            "reactance_ohm": every,
            "inductance_nh": np.where(every > 0, 1e9 * parts, np.nan),
            "capacitance_pf": np.where(every < 0, 1e12 * parts, np.nan),
        }
        driven = None if self.feed is None else self.feed + 1
        said = f"Errors of ±{_ERROR:.0%} in the reactances cost {cost:.2f} dB on average."
        return array_report(
            name,
            array,
            self.beam,
            {key: self.stage(x) for key, x in found.items()},
            columns,
            _SHOWN,
            power=1.0,
            extra={"driven_port": driven, "tolerance_loss_db": cost},
            warnings=warnings,
            notes=[f"Port {driven} is driven. {said}" if driven else said],
        )


@job
def parasitic(
    array: EmbeddedArray,
    theta: float = math.pi / 2,
    phi: float = 0.0,
    *,
    driven: int | None = None,
    polarization: sphere.Component | None = None,
    refine: bool = True,
    series: str | None = None,
) -> Report:
    """Find loads that point an array with one driven port. The `data` is as `coupled`'s.

    Args:
        array: Its elements, with their S-matrix.
        theta: Of the beam, in radians.
        phi: Of the beam.
        driven: The port, from 1; default, the one that phase fixing does best with.
        polarization: Of the beam; default, what the array radiates best there.
        refine: Go on by gradients, to the most realised gain.
        series: Round to stock parts: "E6" to "E96". The figures are then theirs.
    """
    beam = checked((theta, phi), polarization)

    def merit(loaded: _Loaded) -> float:
        figures = loaded.stage(loaded.fixed())[1]
        return figures["directivity_dbi"] or figures["realised_gain_dbi"]

    if driven is None and array.ports > 64:
        raise DesignError("--driven: missing. With over 64 ports, name the driven one.")
    ports = range(array.ports) if driven is None else [driven - 1]
    loaded = max((_Loaded(array, beam, polarization, port) for port in ports), key=merit)
    return loaded.report("parasitic", loaded.fixed(), refine, series, [])


@job
def reflectarray(
    array: EmbeddedArray,
    theta: float = 0.0,
    phi: float = 0.0,
    *,
    feed: int | None = None,
    illumination: ArrayLike | None = None,
    polarization: sphere.Component | None = None,
    refine: bool = True,
    series: str | None = None,
) -> Report:
    """Find the loads of cells that a feed lights, as `parasitic` does.

    The beam's phase is chosen too. Give either `feed` or `illumination`.

    Args:
        feed: The port, from 1, that is the feed, solved together with the cells.
        illumination: The wave, in √W, that leaves each matched cell for one watt in the feed.
    """
    beam = checked((theta, phi), polarization)
    warnings = []
    if (feed is None) == (illumination is None):
        raise DesignError("Give either --feed, the feed's port, or an --illumination table.")
    if illumination is not None:
        lit = np.ravel(illumination).astype(complex)
        if lit.size != array.ports or not 0 < np.sum(np.abs(lit) ** 2) <= 1.001:
            raise DesignError(
                f"--illumination: give a wave for each of the {array.ports} ports, with at most one"
                f" watt in all. There are {lit.size}, with {np.sum(np.abs(lit) ** 2):.3g} W."
            )
        loaded = _Loaded(array, beam, polarization, None, lit)
        warnings.append(
            "The feed's own field and its mirror reflection are left out, so the directivity is too"
            " high and sidelobes too low. Solve the feed as a port to count them."
        )
    else:
        loaded = _Loaded(array, beam, polarization, (feed or 0) - 1)
    choices = np.array([loaded.fixed(offset) for offset in _OFFSETS])
    phases = choices[np.argmin(losses(choices, loaded.scatterers))]
    return loaded.report("reflectarray", phases, refine, series, warnings)
