"""Writes a far field as .ffd, .ffs or .cut."""

import io
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ctsjax.errors import DesignError, worded
from ctsjax.farfield.pattern import ISOTROPIC, FedPattern, Pattern
from ctsjax.formats.patterns.side_files import write_side_file
from ctsjax.formats.replacing import Content, replace_files

_FLAGS = {"frequency": '--frequency "10 GHz"', "power": '--power "1 W"', "origin": "--origin"}
# In radians. Files round their angles to a hundredth of a degree or finer.
_SAME_ANGLE = 4e-4


def _rows(*columns: np.ndarray) -> str:
    text = io.StringIO()
    np.savetxt(text, np.column_stack(columns), "%.9e")
    return text.getvalue()


def _numbers(field: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(field.reshape(-1, 2)).view(float)


def _even(angles: np.ndarray) -> bool:
    """Whether angles in radians are evenly spaced, but for a file's rounding."""
    return bool(
        np.abs(angles - np.linspace(angles[0], angles[-1], angles.size)).max() < _SAME_ANGLE / 2
    )


def _require(pattern: Pattern, suffix: str, *names: str) -> None:
    for name in names:
        if (value := getattr(pattern, name)) is None or np.isnan(value).any():
            fix = worded(_FLAGS[name], f"read_pattern its `{name}`")
            raise DesignError(f"A {suffix} file needs the pattern's {name}. Give {fix}.")


def _closed(pattern: Pattern) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return θ and φ in degrees, and the field, of shape (frequencies, θ, φ, 2).

    A full turn of φ gets its seam twice. A sector starts after the widest step, so it is unbroken.
    """
    steps = np.diff(pattern.phi, append=pattern.phi[0] + 2 * math.pi)
    full = _even(np.append(0, steps.cumsum())) and steps.size > 2
    start = 0 if np.ptp(steps) < _SAME_ANGLE else steps.argmax() + 1
    count = steps.size + 1 if full else steps.size
    turns, order = np.divmod(start + np.arange(count), steps.size)
    phi = np.degrees(pattern.phi)[order] + 360 * turns
    if phi[-1] > 360 + 1e-6 and not full:
        phi -= 360
    return np.degrees(pattern.theta), phi, pattern.field[:, :, order]


def _ffd(pattern: Pattern) -> Iterator[str]:
    theta, phi, field = _closed(pattern)
    yield "".join(f"{x[0]:.12g} {x[-1]:.12g} {x.size}\n" for x in (theta, phi))
    named = not np.isnan(pattern.frequency).any()
    if named:
        yield f"Frequencies {len(field)}\n"
    for frequency, block in zip(pattern.frequency, field, strict=True):
        heading = f"Frequency {frequency:.15e}\n" if named else ""
        yield heading + _rows(_numbers(block))


def _covers(pattern: Pattern, last_theta: float) -> bool:
    """Say whether θ runs from 0 to that angle, and φ right round from 0 in enough cuts."""
    ends = [pattern.theta[0], pattern.theta[-1], pattern.phi[0]]
    seam = 2 * math.pi - pattern.phi[-1]
    return bool(
        np.allclose(ends, [0, last_theta, 0], atol=_SAME_ANGLE)
        and seam <= np.diff(pattern.phi).max(initial=0) + _SAME_ANGLE
        and np.isfinite(pattern.radiated_power).all()
    )


def _powers(pattern: Pattern) -> list[np.ndarray]:
    """Return the radiated, accepted and stimulated power at each frequency; NaN if unknown."""
    unknown = np.full(len(pattern.field), np.nan)
    if pattern.power_is == "radiated":
        return [pattern.power, unknown, unknown]
    if pattern.power_is == "accepted":
        return [pattern.radiated_power, pattern.power, unknown]
    share = pattern.accepted_share if isinstance(pattern, FedPattern) else unknown
    return [pattern.radiated_power, share * pattern.power, pattern.power]


def _ffs(pattern: Pattern) -> Iterator[str]:
    theta = np.degrees(pattern.theta)
    phi = np.append(np.degrees(pattern.phi), 360)
    field = np.concatenate([pattern.field, pattern.field[:, :, :1]], axis=2)
    if not _covers(pattern, math.pi):
        # A hemisphere is the pattern over a ground plane, behind which nothing radiates.
        theta = np.append(theta, 180 - theta[-2::-1])
        field = np.concatenate([field, np.zeros_like(field[:, 1:])], axis=1)
    header = {
        "Version:": "3.0",
        "Data Type": "Farfield",
        "#Frequencies": len(field),
        "Position": " ".join(f"{x:.9e}" for x in np.ravel(pattern.origin)),  # type: ignore[arg-type]
        "zAxis": "0 0 1",
        "xAxis": "1 0 0",
    }
    yield "// CST Farfield Source File\n\n" + "".join(f"// {k}\n{x}\n\n" for k, x in header.items())
    yield "// Radiated/Accepted/Stimulated Power , Frequency\n"
    # CST reads −1 as unknown.
    levels = [*_powers(pattern), pattern.frequency]
    for row in np.nan_to_num(np.column_stack(levels), nan=-1.0):
        yield "".join(f"{x:.12e}\n" for x in row) + "\n"
    angles = [x.ravel() for x in np.meshgrid(phi, theta, indexing="ij")]
    for block in field:
        yield f"\n// >> Total #phi samples, total #theta samples\n{phi.size} {theta.size}\n\n"
        yield "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
        yield _rows(*angles, _numbers(block.swapaxes(0, 1)))


def _cut(pattern: Pattern) -> Iterator[str]:
    theta = np.degrees(pattern.theta)
    step = np.ptp(theta) / max(theta.size - 1, 1)
    blocks = zip(pattern.frequency, pattern.power, pattern.field, strict=True)
    for frequency, power, block in blocks:
        where = f", {frequency / 1e9:.9g} GHz" if frequency > 0 else ""
        for phi, cut in zip(np.degrees(pattern.phi), block.swapaxes(0, 1), strict=True):
            yield f"Field data in cuts{where}\n"
            yield f"{theta[0]:.12g} {step:.12g} {theta.size} {phi:.12g} 1 1 2\n"
            yield _rows(_numbers(cut / math.sqrt(ISOTROPIC * power)))


def pattern_files(pattern: Pattern, name: str) -> dict[str, Content]:
    """Return the content of each file by name, in the format that `name` ends in.

    A .ffd file gets a side file. Raises `DesignError` if the format cannot hold the pattern.
    """
    suffix = Path(name).suffix.lower()
    if suffix not in (".ffd", ".ffs", ".cut"):
        raise DesignError(f"{name}: ctsjax writes .ffd, .ffs and .cut. End the name in one.")
    if not pattern.has_phase:
        raise DesignError(f"{name}: the pattern has no phase, and this format needs one.")
    uneven = not _even(pattern.theta) or (
        suffix == ".ffd" and not _even(np.radians(_closed(pattern)[1]))
    )
    if np.isnan(pattern.field).any() or (uneven and suffix != ".ffs"):
        raise DesignError(f"{name}: the pattern's samples do not fill an even grid, as it needs.")
    if suffix == ".cut":
        _require(pattern, suffix, "power")
        return {name: _cut(pattern)}
    if suffix == ".ffs":
        if not (_covers(pattern, math.pi) or _covers(pattern, math.pi / 2)):
            raise DesignError(
                f"{name}: a .ffs file needs the whole sphere or its upper half, with φ from 0 to"
                " 360°, and the pattern covers less. Export it all, or write .ffd or .cut."
            )
        _require(pattern, suffix, "frequency", "power", "origin")
        return {name: _ffs(pattern)}
    if len(pattern.field) > 1:
        _require(pattern, suffix, "frequency")
    side = write_side_file(name, pattern)
    return {name: _ffd(pattern)} | ({f"{name}.json": side} if side else {})


def write_pattern(
    pattern: Pattern, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a .ffd, .ffs or .cut file. Raises `DesignError` rather than replace one.

    A .ffd file's origin and incident power go in a side file. A .cut file holds gains, and keeps
    neither frequency nor origin. A .ffs file needs the whole sphere, or the upper half, which it
    completes with zeros. It gives −1 for each of its three powers that is not known.
    """
    path = Path(path)
    files = pattern_files(pattern, path.name)
    side = Path(f"{path}.json")
    if not overwrite and (path.exists() or side.exists()):
        raise DesignError(f"{path}: it exists. Choose another name, or add --overwrite.")
    replace_files(path.parent, files, [side] if side.exists() else [], beside=path)
