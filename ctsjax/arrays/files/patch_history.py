"""What the patch loop keeps between calls."""

import json
from pathlib import Path

import pydantic

from ctsjax.errors import DesignError, worded
from ctsjax.formats.text import read_text

NAME = "patch.json"


class _Record(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(allow_inf_nan=False)


class Specification(_Record):
    """What the patch must do, in SI units. `error` is a share of the frequency."""

    frequency: float
    eps_r: float
    height: float
    loss_tangent: float = 0.0
    aspect: float = 1.3
    error: float = 1e-3
    match_db: float = -30.0
    surface: str = "plane"
    radius: float | None = None


class Simulation(_Record):
    """A patch, and what its sweep showed. `digest` tells sweeps apart."""

    length: float
    width: float
    probe: float
    resonance_hz: float
    s11_db: float
    residual_db: float
    digest: str


class History(_Record):
    """`proposal` is the length, width and probe offset to simulate next."""

    format: int = 1
    specification: Specification
    proposal: tuple[float, float, float]
    simulations: list[Simulation] = []


def read_history(folder: Path) -> History | None:
    """Read the folder's history, or return None if it has none."""
    path = folder / NAME
    if not path.exists():
        return None
    text = read_text(path, 4_000_000)
    try:
        data = json.loads(text)
        if data["format"] == 1:
            return History.model_validate(data)
    except (ValueError, KeyError, TypeError, RecursionError):
        fix = worded("Add --overwrite", "Move it away")
        raise DesignError(f"{path}: the history is damaged. {fix} to start afresh.") from None
    raise DesignError(f"{path}: the history is from a later ctsjax. Upgrade it.")
