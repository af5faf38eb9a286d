"""Touchstone files, through scikit-rf."""

import io
import warnings

import numpy as np

from ctsjax.formats.lines import Lines
from ctsjax.formats.network import Network, in_order, network_of
from ctsjax.formats.touchstone_scan import Scan, ports_of, records, scan


def _reference(found: Scan, ports: int, starts: list[int]) -> np.ndarray:
    """Return each port's impedance, at each frequency if HFSS's comments give it."""
    lines = found.lines
    sizes = {len(values) for values in found.impedances}
    if len(found.impedances) == len(starts) and sizes in ({2 * ports}, {2 * ports * ports}):
        values = np.array(found.impedances).view(complex)
        return values if sizes == {2 * ports} else values[:, :: ports + 1]
    if found.impedances:
        is_cut = (
            len(found.impedances) >= len(starts) - 1
            and len(sizes - {len(found.impedances[-1])}) < 2
        )
        is_cut &= found.last_impedance_at < starts[-1] or len(found.impedances[-1]) < max(sizes)
        raise lines.fault(
            starts[min(len(found.impedances), len(starts) - 1)],
            'not every frequency has a whole "! Port Impedance" comment.'
            f" {'The file is truncated. ' if is_cut else ''}Export it again.",
        )
    key = "reference" if "reference" in found.keywords else "#"
    ohms = found.numbers(found.at[key], found.keywords.get(key, found.options["r"]))
    one_for_all = key == "#" and len(ohms) == 1
    if not (one_for_all or len(ohms) == ports) or min(ohms) <= 0:
        raise lines.fault(found.at[key], f"give a positive reference impedance for {ports} ports.")
    if found.noted_ohms is not None and found.noted_ohms not in ohms:
        found.warnings.append(
            f"A comment gives the ports {found.noted_ohms:g} Ω, but its reference is"
            f" {ohms[0]:g} Ω, which is taken."
        )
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


def read_touchstone(lines: Lines) -> Network:
    """Read a Touchstone file of version 1 or 2."""
    from skrf.io.touchstone import Touchstone  # noqa: PLC0415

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
    frequency = table[:, 0].copy()
    # scikit-rf would take a frequency that does not rise for the start of noise data.
    table[:, 0] = 1 + np.arange(len(table))
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Touchstone(_plain_text(found, ports, table, z0))
        finite = (np.abs(parsed.s) < 1e30).all(axis=(1, 2))
    except np.linalg.LinAlgError:
        finite = np.zeros(1, bool)
    if not finite.all():
        raise lines.fault(starts[finite.argmin()], "these data give no finite S. Export S itself.")
    if np.any(z0.real <= 0):
        found.warnings.append("A port's impedance has no real part, so its waves carry no power.")
    rows, notes = in_order(lines, starts, frequency, parsed.s)
    references = np.broadcast_to(z0, parsed.s.shape[:2])[rows]
    # HFSS's own impedances go with travelling waves, unless a comment names others.
    waves = found.waves or ("traveling" if found.impedances else "power")
    data = network_of(frequency[rows], parsed.s[rows], references, waves)
    notes += (f"{lines.path}: {text}" for text in found.warnings)
    return Network(data, lines.where(starts[0]), tuple(notes), port_names=tuple(found.port_names))


def write_touchstone(
    frequency: np.ndarray, matrices: np.ndarray, comment: str, impedance: float = 50.0
) -> str:
    """Return the text of version 1, for matrices of shape (frequencies, ports, ports)."""
    import skrf  # noqa: PLC0415

    sweep = skrf.Frequency.from_f(frequency, unit="Hz")
    network = skrf.Network(frequency=sweep, s=matrices, z0=impedance, name="ctsjax")
    network.comments = f" {comment}"
    return str(network.write_touchstone(return_string=True, skrf_comment=False))
