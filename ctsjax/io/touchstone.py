"""Touchstone files, through scikit-rf."""

import numpy as np


def write_touchstone(frequency: np.ndarray, matrices: np.ndarray, comment: str) -> str:
    """Version 1, with a nominal 50 Ω; the matrices have the frequencies on their first axis."""
    import skrf  # noqa: PLC0415

    network = skrf.Network(
        frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=matrices, name="ctsjax"
    )
    network.comments = f" {comment}"
    return str(network.write_touchstone(return_string=True, skrf_comment=False))
