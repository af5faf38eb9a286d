"""FEKO's .ffe files."""

import math
import re
from typing import Any

import numpy as np

from ctsjax.farfield.pattern import ISOTROPIC, Pattern
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns import samples

_FIELD = ["theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"]
_POWERS = {"gain": "accepted", "directivity": "radiated"}
_POWERS |= {"realisedgain": "incident", "realizedgain": "incident"}


def _block(lines: Lines, header: list[int], rows: list[int]) -> Pattern:
    """Read one frequency of one request, given the indices of its header's lines and its rows."""
    keys: dict[str, tuple[int, str]] = {}
    names: list[str] = []
    for index in header:
        line = lines.text[index][1:].strip()
        if line.startswith('"'):
            names = names or [x.lower().replace(" ", "") for x in re.findall(r'"([^"]*)"', line)]
        else:
            key, _, value = line.partition(":")
            keys[key.strip().lower()] = index, value.strip()

    def numbers(key: str, width: int, default: list[float] | None = None) -> list[float]:
        if key in keys:
            index, text = keys[key]
            return lines.row(index, width, f"the {key}", text.strip("()"))
        if default is None:
            raise lines.fault(header[0], f'this block has no "{key}". Export it again.')
        return default

    index, system = keys.get("coordinate system", (0, "spherical"))
    if system.lower() != "spherical":
        raise lines.fault(index, f"its coordinates are {system}. Request spherical ones.")
    index, kind = keys.get("result type", (0, ""))
    if kind.lower() == "rcs":
        raise lines.fault(index, "this is a scattered field, not an antenna pattern.")
    if missing := [name for name in _FIELD if name not in names]:
        raise lines.fault(header[-1], f"no column is named {missing[0]}. Export the far field.")
    size = math.prod(numbers(f"no. of {name} samples", 1)[0] for name in ("theta", "phi"))
    if len(rows) != size or not rows:
        last = (rows or header)[-1]
        is_cut = len(rows) < size and last == len(lines) - 1
        cause = "The file is truncated, or a count is wrong" if is_cut else "A count is wrong"
        raise lines.fault(
            last,
            f"the block that ends here has {len(rows):,} rows, and its counts give {size:,.0f}."
            f" {cause}. Export it again.",
        )
    table = lines.rows(rows, len(names), "the field's samples")
    theta, phi, *parts = table[:, [names.index(name) for name in _FIELD]].T
    field = samples.pairs(np.column_stack(parts))
    stated: dict[str, Any] = {}
    for name, power_is in _POWERS.items():
        if f"{name}(total)" in names:
            gain = samples.from_decibels(table[:, names.index(f"{name}(total)")]) ** 2
            if gain.max() > 0:
                power = np.sum(np.abs(field[gain.argmax()]) ** 2) / (ISOTROPIC * gain.max())
                stated = {"power": power, "power_is": power_is}
    frame = numbers("u-vector", 3, [1, 0, 0]), numbers("v-vector", 3, [0, 1, 0])
    labels = (keys[key][1] for key in ("configuration name", "request name") if key in keys)
    [frequency] = numbers("frequency", 1)
    stated["origin"] = np.array(numbers("origin", 3, [0, 0, 0]), float)
    stated["name"] = " ".join(labels)
    stated["warnings"] = samples.turned_frame(*frame, [[1, 0, 0], [0, 1, 0]])
    return samples.from_samples(lines, rows[0], theta, phi, field, frequency, **stated)


def read_ffe(lines: Lines) -> list[Pattern]:
    """Read a pattern for each configuration and request. Gain columns give the power."""
    blocks: list[tuple[list[int], list[int]]] = []
    for index, line in enumerate(lines.text):
        if line.startswith(("##", "**")):
            key, _, value = line.lower().partition(":")
            if key == "##file type" and value.strip() != "far field":
                raise lines.fault(index, "this is not a far field. Export one, as .ffe.")
        elif line.startswith("#"):
            if not blocks or blocks[-1][1]:
                blocks.append(([], []))
            blocks[-1][0].append(index)
        elif blocks:
            blocks[-1][1].append(index)
        else:
            raise lines.fault(index, "data comes before any header. Export the file again.")
    if not blocks:
        raise lines.fault(len(lines), "it holds no block of samples. Export it again.")
    return samples.stacked([_block(lines, *block) for block in blocks])
