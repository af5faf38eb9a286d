"""Touchstone files, through scikit-rf."""

import io
import os
import warnings
from typing import Any, NamedTuple

import numpy as np

from ctsjax.errors import DesignError
from ctsjax.formats.lines import Lines
from ctsjax.formats.touchstone_scan import Scan, ports_of, records, scan


class Network(NamedTuple):
    """A scikit-rf network, how to name it in a message, and what is doubtful about its file."""

    data: Any
    where: str
    warnings: tuple[str, ...] = ()

    def scattering(self, impedance: float) -> np.ndarray:
        """Return S, of shape (frequencies, ports, ports), referred to one real impedance."""
        if np.any(self.data.z0.real <= 0):
            raise DesignError(
                f"{self.where}: a port's impedance has no real part, so its waves carry no power."
                " Export it renormalised to 50 ohms."
            )
        network = self.data.copy()
        if np.any(network.z0 != impedance):
            network.renormalize(impedance)
        return np.array(network.s)

    def at(self, frequency: np.ndarray) -> np.ndarray:
        """Return S at these frequencies, referred to `impedance` and interpolated by splines."""
        from scipy.interpolate import CubicSpline  # noqa: PLC0415

        matrices = self.scattering(self.impedance)
        if len(matrices) == 1:
            return np.repeat(matrices, frequency.size, axis=0)
        return CubicSpline(self.data.f, matrices)(frequency)

    @property
    def impedance(self) -> float:
        """This is the ports' own impedance if that is one real value, or else 50 Ω."""
        z0 = self.data.z0
        return float(z0.real.flat[0]) if np.all(z0 == abs(z0.flat[0])) else 50.0

    @property
    def band(self) -> str:
        """This is the range of frequencies, in words."""
        return " to ".join(dict.fromkeys(f"{x / 1e9:.6g}" for x in self.data.f[[0, -1]])) + " GHz"


def _reference(found: Scan, ports: int, starts: list[int]) -> np.ndarray:
    """Return each port's impedance, at each frequency if HFSS's comments give it."""
    lines = found.lines
    sizes = {len(values) for values in found.impedances}
    if len(found.impedances) == len(starts) and sizes in ({2 * ports}, {2 * ports * ports}):
        values = np.array(found.impedances).view(complex)
        return values if sizes == {2 * ports} else values[:, :: ports + 1]
    if found.impedances:
        raise lines.fault(
            starts[min(len(found.impedances), len(starts) - 1)],
            'not every frequency has a whole "! Port Impedance" comment. The file is truncated:'
            " export it again.",
        )
    key = "reference" if "reference" in found.keywords else "#"
    ohms = found.numbers(found.at[key], found.keywords.get(key, found.options["r"]))
    one_for_all = key == "#" and len(ohms) == 1
    if not (one_for_all or len(ohms) == ports) or min(ohms) <= 0:
        raise lines.fault(found.at[key], f"give a positive reference impedance for {ports} ports.")
    return np.broadcast_to(ohms, ports)


def _plain_text(found: Scan, ports: int, table: np.ndarray, z0: np.ndarray) -> io.StringIO:
    """Rewrite the data as version 2, in the one form that scikit-rf reads without a doubt."""
    keywords = found.keywords
    shape = keywords.get("matrix format", "full")
    order = keywords.get("two-port data order")
    for key, value, known in (
        ("matrix format", shape, ("full", "lower", "upper")),
        ("two-port data order", order, ("12_21", "21_12", None)),
    ):
        if value not in known:
            raise found.lines.fault(found.at[key], f"write {known[0]} or {known[1]} here.")
    # Version 1 normalises impedances and admittances, as if its reference were 1 Ω.
    ohms = z0.real.reshape(-1, ports)[0] if "version" in keywords else np.ones(ports)
    header = [
        "[Version] 2.0",
        f"# hz {found.options['parameter']} {found.options['format']} R 1",
        f"[Number of Ports] {ports}",
        f"[Two-Port Data Order] {(order or '21_12') if shape == 'full' else '12_21'}",
        f"[Reference] {' '.join(map(str, ohms))}",
        f"[Matrix Format] {shape}",
        "[Network Data]",
    ]
    text = io.StringIO("\n".join([*header, *(" ".join(map(repr, x)) for x in table.tolist()), ""]))
    text.name = "network.ts"
    return text


def network_in(lines: Lines) -> Network:
    """Read a Touchstone file of version 1 or 2."""
    import skrf  # noqa: PLC0415

    found = scan(lines)
    options = found.options
    ports = ports_of(found)
    table, starts = records(found, ports)
    z0 = _reference(found, ports, starts)
    first, second = table[:, 1::2], np.abs(table[:, 2::2])
    looks_polar = first.min() >= 0 and first.max() < 1.01 and 20 < second.max() <= 360
    if options["parameter"] == "s" and options["format"] == "ri" and looks_polar:
        raise lines.fault(
            found.at["#"],
            f"the data are not physical: |S| reaches {second.max():.4g}. They look like magnitudes"
            " and angles under an RI option line. If so, write MA there.",
        )
    if options["parameter"] in "gh" and ports != 2:
        raise lines.fault(found.at["#"], "G and H parameters need two ports. Export S.")
    if (index := found.at.get("mixed-mode order")) is not None:
        raise lines.fault(index, "export single-ended, not mixed-mode, data.")
    table[:, 0] *= 1e3 ** ["hz", "khz", "mhz", "ghz", "thz"].index(options["unit"])
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = skrf.io.Touchstone(_plain_text(found, ports, table, z0))
        finite = (np.abs(parsed.s) < 1e30).all(axis=(1, 2))
    except np.linalg.LinAlgError:
        finite = np.zeros(1, bool)
    if not finite.all():
        raise lines.fault(starts[finite.argmin()], "these data give no finite S. Export S itself.")
    if np.any(z0.real <= 0):
        found.warnings.append("A port's impedance has no real part, so its waves carry no power.")
    data = skrf.Network(
        frequency=skrf.Frequency.from_f(parsed.f, unit="Hz"),
        s=parsed.s,
        z0=np.broadcast_to(z0, parsed.s.shape[:2]),
        s_def="traveling" if found.impedances else "power",
    )
    notes = tuple(f"{lines.path}: {text}" for text in found.warnings)
    return Network(data, lines.where(starts[0]), notes)


def read_network(source: Any) -> Network:
    """Read a network from a path, or wrap one of scikit-rf's."""
    if isinstance(source, str | os.PathLike):
        return network_in(Lines(source))
    return Network(source, "the network")


def write_touchstone(
    frequency: np.ndarray, matrices: np.ndarray, comment: str, impedance: float = 50.0
) -> str:
    """Return the text of version 1, for matrices of shape (frequencies, ports, ports)."""
    import skrf  # noqa: PLC0415

    sweep = skrf.Frequency.from_f(frequency, unit="Hz")
    network = skrf.Network(frequency=sweep, s=matrices, z0=impedance, name="ctsjax")
    network.comments = f" {comment}"
    return str(network.write_touchstone(return_string=True, skrf_comment=False))
