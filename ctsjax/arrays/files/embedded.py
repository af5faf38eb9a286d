"""Makes a coupled array of a solver's embedded patterns and its Touchstone file."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctsjax.arrays.embedded import EmbeddedArray
from ctsjax.arrays.files.listing import Files, listed
from ctsjax.errors import DesignError, worded
from ctsjax.farfield import sphere
from ctsjax.farfield.pattern import Pattern
from ctsjax.formats.inputs import tracked
from ctsjax.formats.lines import Lines
from ctsjax.formats.network import Network
from ctsjax.formats.networks import read_network
from ctsjax.formats.patterns.reader import EXCESS, patterns_in, power_warnings
from ctsjax.formats.patterns.side_files import Source
from ctsjax.numerics.constants import SPEED_OF_LIGHT

_SAME_FREQUENCY = 1e-5
# References that differ by less than this share are one.
_ALIKE = 0.005


@dataclasses.dataclass
class _Port:
    where: str
    pattern: Pattern
    source: Source | None


def _at(pattern: Pattern, where: str, frequency: float | None) -> Pattern:
    """Pick the pattern at that frequency, or the only one."""
    known = ", ".join(f"{x / 1e9:.6g}" for x in pattern.frequency[:12])
    if np.isnan(pattern.frequency).any():
        raise DesignError(f'--frequency: {where} states none. Give it, such as "10 GHz".')
    if frequency is None and pattern.frequency.size > 1:
        raise DesignError(f"--frequency: {where} holds {known} GHz. Choose one.")
    off = np.abs(pattern.frequency / (frequency or pattern.frequency[0]) - 1)
    if off.min() > _SAME_FREQUENCY:
        raise DesignError(
            f"{where}: the frequencies disagree: it holds {known} GHz, and not"
            f" {(frequency or 0) / 1e9:.6g} GHz. Export that one, or choose another --frequency."
        )
    return pattern.pick(off.argmin())


def _order_by_name(network: Network, ports: list[_Port]) -> list[int]:
    """The network's port for each pattern: that of the same name, if both name them all."""
    theirs = [name.removesuffix(":1") for name in network.port_names]
    ours = [port.source.name.removesuffix(":1") if port.source else "" for port in ports]
    is_named = sorted(theirs) == sorted(set(ours))
    return [theirs.index(name) for name in ours] if is_named else list(range(len(ports)))


def _at_its_ports(network: Network, ports: int, frequency: float) -> Network:
    """The network against the ports' own resistances, to which the patterns' ports were matched."""
    network.require_phase()
    if network.data.nports != ports:
        raise DesignError(
            f"{network.where}: the ports disagree: it has {network.data.nports}, and there are"
            f" {ports} patterns. Give one pattern for each port, in their order."
        )
    off = np.abs(network.data.f / frequency - 1)
    interpolable = network.data.f[0] < frequency < network.data.f[-1] and off.min() < 0.005
    if off.min() > _SAME_FREQUENCY and not interpolable:
        raise DesignError(
            f"{network.where}: the frequencies disagree: of its {off.size} in {network.band}, none"
            f" is near the patterns' {frequency / 1e9:.6g} GHz. Export S-parameters there."
        )
    z0 = network.data.z0[off.argmin()]
    network = network.referred_to(network.data.z0.real).checked_between(frequency)
    if np.abs(z0 / z0.real.mean() - 1).max() > _ALIKE:
        listed_ohms = ", ".join(f"{x if x.imag else x.real:.4g}" for x in z0[:4])
        return network.warned(
            f"{network.where}: its ports' references are not one resistance: {listed_ohms} Ω. Each"
            " wave is against its port's own resistance, but impedances, currents and matches are"
            f" worked out for {z0.real.mean():.4g} Ω. Renormalise the ports in the solver."
        )
    return network


def _for_one_watt(port: _Port, accepted: float | None, origin: np.ndarray | None) -> Pattern:
    """Scale a pattern to one incident watt. `accepted` is the share that its port accepts."""
    pattern = port.pattern
    if not pattern.has_phase:
        raise DesignError(f"{port.where}: it has no phase. Export the complex field rE.")
    if origin is not None:
        pattern = dataclasses.replace(pattern, origin=origin)
    if pattern.origin is None:
        raise DesignError(
            f"--positions: {port.where} states no phase origin. Give a table of each file's origin"
            " or, if all share one, add --common-origin."
        )
    watts = pattern.power[0]
    if pattern.power_is == "accepted" and accepted:
        watts /= accepted
    elif pattern.power_is != "incident":
        example = worded('"1 W"', "1.0 for one watt")
        raise DesignError(
            f"--power: {port.where} does not state the power incident on its port. Give it, such as"
            f" {example}; for a file of gains, export realised ones."
        )
    if not watts > 0:
        raise DesignError(
            f"--power: {port.where} states no positive power at this frequency. Give it."
        )
    field = pattern.field / math.sqrt(watts)
    return dataclasses.replace(pattern, field=field, power=np.ones(1), power_is="incident")


def _recovered(ports: list[_Port], patterns: list[Pattern]) -> list[str]:
    """Return warnings about the patterns' powers, and mend the first in place if need be.

    HFSS may export a first file with every port driven. Taking the others away recovers it, if the
    result fits its side file.
    """
    notes = [
        f"{port.where}: {text}"
        for port, pattern in zip(ports, patterns, strict=True)
        for text in power_warnings(pattern)
    ]
    first = patterns[0]
    source = ports[0].source
    if source is None or len({x.field.shape for x in patterns}) > 1 or len(patterns) < 2:
        return notes
    stated = (source.stated(source.radiated, first.frequency) / ports[0].pattern.power)[0]
    if not first.radiated_power[0] > EXCESS * stated:
        return notes
    others = sum(x.referred_to(np.zeros(3)).field for x in patterns[1:])
    mended = dataclasses.replace(first, field=first.field - others, origin=np.zeros(3))
    fed_mw = 1e3 * ports[0].pattern.power[0]
    radiated = first.radiated_power[0]
    than = "it is fed" if radiated > 1 else "its side file says"
    amounts = f"{fed_mw * radiated:.4g} mW of {fed_mw:.4g} mW"
    found = f"{ports[0].where}: it radiates more than {than}: {amounts}."
    if not 1 / EXCESS < mended.radiated_power[0] / stated < EXCESS:
        return [f"{found} No result that uses it can be trusted: export it again.", *notes[1:]]
    patterns[0] = mended.referred_to(first.origin)  # type: ignore[arg-type]
    return [
        f"{found} It holds all ports driven together, so port 1 was recovered by taking the others"
        f" away. That radiates {fed_mw * mended.radiated_power[0]:.4g} mW; the side file says"
        f" {fed_mw * stated:.4g} mW.",
        *(text for text in notes if not text.startswith(ports[0].where)),
    ]


def _evaluator(patterns: list[Pattern]) -> Any:
    """Return the array's `evaluate`.

    Each pattern is interpolated about its own origin, where its phase varies least. Those that
    share a grid are interpolated together.
    """
    origins = np.array([x.origin for x in patterns])
    k = 2 * math.pi * patterns[0].frequency[0] / SPEED_OF_LIGHT
    groups: dict[bytes, list[int]] = {}
    for number, x in enumerate(patterns):
        groups.setdefault(x.theta.tobytes() + b" " + x.phi.tobytes(), []).append(number)
    tables = []
    for numbers in groups.values():
        first = patterns[numbers[0]]
        table = np.stack([patterns[n].field[0] for n in numbers], -1)
        tables.append((numbers, first.theta, first.phi, table))

    def evaluate(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        fields = np.empty((theta.size, 2, len(origins)), complex)
        for numbers, thetas, phis, table in tables:
            matrix, covered = sphere.interpolation(thetas, phis, theta, phi)
            values = matrix @ table.reshape(matrix.shape[1], -1)
            fields[..., numbers] = values.reshape(theta.size, 2, -1)
            fields[~covered] = np.nan
        fields[np.isnan(fields).any(axis=(1, 2))] = np.nan
        return fields * np.exp(1j * k * sphere.directions(theta, phi) @ origins.T)[:, None]

    return evaluate


@tracked
def read_array(
    files: Files,
    network: Any = None,
    *,
    frequency: float | None = None,
    power: float | None = None,
    origins: ArrayLike | None = None,
    columns: Mapping[str, str] | None = None,
) -> EmbeddedArray:
    """Read embedded patterns, each with one port driven, the others matched. Raises `DesignError`.

    Args:
        files: A far-field file for each port in order, an HFSS side file, or a folder of either.
        network: Its Touchstone file or scikit-rf network; default, the one in that folder.
        frequency: In hertz, if the files state none or several.
        power: Incident on the driven port, in watts, if the files do not state it.
        origins: The point that each file's phases refer to, or one for all, in metres. It
            replaces what the files state.
        columns: As for `read_pattern`.
    """
    found, networks, notes = listed(files)
    ports: list[_Port] = []
    for path, source in found:
        lines = Lines(path, columns)
        for pattern in patterns_in(lines, frequency, power, source=source, checked=False):
            picked = _at(pattern, lines.where(0), frequency)
            frequency = float(picked.frequency[0])
            ports.append(_Port(lines.where(0), picked, source))
    assert frequency is not None
    if network is None and len(networks) > 1:
        raise DesignError("--network: the folder holds several Touchstone files. Name one.")
    network = networks[0] if network is None and networks else network
    given = scattering = None
    if network is not None:
        given = _at_its_ports(read_network(network, columns), len(ports), frequency)
        scattering = given.at(np.array([frequency]))[0]
        order = _order_by_name(given, ports)
        scattering = scattering[np.ix_(order, order)]
        if order != sorted(order):
            notes.append(
                f"{given.where}: its ports are put in the side file's order, by their names."
            )
    places: Any = [None] if origins is None else np.asarray(origins, float).reshape(-1, 3)
    if len(places) not in (1, len(ports)):
        raise DesignError(
            f"--positions: it has {len(places)} rows for {len(ports)} patterns. Give one each."
        )
    accepted: Any = [None] * len(ports)
    if scattering is not None:
        accepted = 1 - (np.abs(scattering) ** 2).sum(axis=0)
    patterns = [_for_one_watt(x, accepted[n], places[n % len(places)]) for n, x in enumerate(ports)]
    notes += [f"{x.where}: {text}" for x in ports for text in x.pattern.warnings][:6]
    notes += [*_recovered(ports, patterns)[:6], *(given.warnings if given else ())]
    ports.clear()
    where = np.array([x.origin for x in patterns])
    positions = where if np.ptp(where, axis=0).any() else None
    grid = patterns[0].theta, patterns[0].phi
    impedance = float(given.resistances(frequency).mean()) if given else 50.0
    evaluate = _evaluator(patterns)
    array = EmbeddedArray(frequency, len(where), evaluate, grid, scattering, impedance, positions)
    patterns.clear()
    overlaps = array.overlaps
    if scattering is not None and np.isfinite(overlaps).all():
        balance = np.linalg.eigvalsh(scattering.conj().T @ scattering + overlaps).max()
        if balance > EXCESS:
            notes.append(
                f"Some drive would return and radiate {balance:.2f} times its power. Check the"
                " patterns' order, their phase origins and their drive."
            )
    return dataclasses.replace(array, warnings=tuple(notes), known_overlaps=overlaps)
