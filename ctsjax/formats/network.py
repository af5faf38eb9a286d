"""S-parameters over frequency, whichever file they came from."""

from typing import Any, NamedTuple

import numpy as np

from ctsjax.errors import DesignError
from ctsjax.formats.lines import Lines

# An analyser fills what it did not measure with zeros, or with levels below this.
_PLACEHOLDER = 1e-7
# Two rows at one frequency may differ by this much, and be one point measured twice.
_REPEATED = 0.03
# Between two samples S may change by so much: with a cubic through them, and with fewer than four.
_SMOOTH, _SMOOTH_IF_FEW = 0.35, 0.1
# Past this change, not even its direction is known.
_UNKNOWN = 1.0
_SAME = 1e-6


class Network(NamedTuple):
    """A scikit-rf network, how to name it in a message, and what is doubtful about its file."""

    data: Any
    where: str
    warnings: tuple[str, ...] = ()
    has_phase: bool = True
    port_names: tuple[str, ...] = ()

    def warned(self, *warnings: str) -> "Network":
        """Return the network with further warnings."""
        return self._replace(warnings=(*self.warnings, *warnings))

    def require_phase(self) -> None:
        """Refuse magnitudes alone."""
        if not self.has_phase:
            raise DesignError(
                f"{self.where}: it has no phase, and this job needs one. Export the phase too, or a"
                " Touchstone file."
            )

    def referred_to(self, impedance: Any) -> "Network":
        """Return it against real impedances, which are broadcast to (frequencies, ports)."""
        if np.any(self.data.z0.real <= 0):
            raise DesignError(
                f"{self.where}: a port's impedance has no real part, so its waves carry no power."
                " Export it renormalised to 50 ohms."
            )
        data = self.data.copy()
        if np.any(data.z0 != impedance):
            data.renormalize(np.broadcast_to(impedance, data.z0.shape).astype(complex))
        return self._replace(data=data)

    def resistances(self, frequency: float) -> np.ndarray:
        """Return the real part of each port's reference at a frequency."""
        return np.array([np.interp(frequency, self.data.f, z0) for z0 in self.data.z0.real.T])

    def at(self, frequency: np.ndarray) -> np.ndarray:
        """Return S at these frequencies, against its own references, interpolated by splines."""
        from scipy.interpolate import CubicSpline  # noqa: PLC0415

        if len(self.data.f) == 1:
            return np.repeat(self.data.s, frequency.size, axis=0)
        return CubicSpline(self.data.f, self.data.s)(frequency)

    def checked_between(self, frequency: float, reach: float = 0.0) -> "Network":
        """Return it with a warning if its samples are too sparse within a share of a frequency.

        Raises `DesignError` if they tell nothing of S at that frequency itself.
        """
        known = self.data.f
        changes = np.abs(np.diff(self.data.s, axis=0)).max(axis=(1, 2))
        is_around = (known[:-1] < frequency * (1 - _SAME)) & (known[1:] > frequency * (1 + _SAME))
        is_near = (known[:-1] < frequency * (1 + reach)) & (known[1:] > frequency * (1 - reach))
        is_near = is_near if reach else is_around
        is_sparse = is_near & (changes > (_SMOOTH if known.size > 3 else _SMOOTH_IF_FEW))
        if not is_sparse.any():
            return self
        gap = int(np.argmax(is_sparse * (changes + 10 * is_around)))
        said = (
            f"{self.where}: its frequencies are too far apart: S changes by {changes[gap]:.2f} from"
            f" {known[gap] / 1e9:.6g} to {known[gap + 1] / 1e9:.6g} GHz."
        )
        if is_around[gap] and changes[gap] > _UNKNOWN:
            raise DesignError(f"{said} Export more, or design at one of them with --frequency.")
        return self.warned(f"{said} Every figure between them is a guess. Export more frequencies.")

    def reflection(self, port: int | None) -> "Network":
        """Return the one-port that a port, counted from 1, sees with the others matched.

        With None it is the first whose reflection was measured.
        """
        count = self.data.nports
        if port is not None and not 1 <= port <= count:
            raise DesignError(f"--port: {self.where} has the ports 1 to {count}. Give one of them.")
        sizes = np.abs(np.einsum("fnn->fn", self.data.s)).max(axis=0)
        measured = np.flatnonzero(sizes > _PLACEHOLDER) + 1
        chosen = port or (int(measured[0]) if measured.size else 1)
        one = self._replace(data=self.data.subnetwork([chosen - 1])) if count > 1 else self
        if count > 1 and chosen not in measured:
            raise DesignError(f"{self.where}: S{chosen}{chosen} was not measured. Choose a --port.")
        if port is None and (measured.size > 1 or chosen > 1):
            return one.warned(
                f"{self.where}: of its {count} ports, the reflection at port {chosen} is taken."
                " Choose another with --port."
            )
        return one

    @property
    def band(self) -> str:
        """This is the range of frequencies, in words."""
        return " to ".join(dict.fromkeys(f"{x / 1e9:.6g}" for x in self.data.f[[0, -1]])) + " GHz"


def in_order(
    lines: Lines, starts: list[int], frequency: np.ndarray, s: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Return the rows of a sweep in segments in order, each frequency once, and a warning if due.

    `starts` has the line of each row. A frequency that repeats with other values is refused.
    """
    _, first, groups = np.unique(frequency, return_index=True, return_inverse=True)
    apart = np.abs(s - s[first][groups]).reshape(len(s), -1).max(axis=1)
    if apart.max() > _REPEATED:
        row = int(np.argmax(apart > _REPEATED))
        raise lines.fault(
            starts[row],
            f"the frequency {frequency[row] / 1e9:.9g} GHz is repeated with other values, so the"
            " file may hold several sweeps. Export one value of every other variable.",
        )
    steps = np.diff(frequency)
    if (steps > 0).all():
        return first, []
    repeats = len(frequency) - first.size
    dropped = f", and {repeats} that repeat a frequency are dropped" if repeats else ""
    where = lines.where(starts[int(np.argmax(steps <= 0)) + 1])
    return first, [f"{where}: the frequency does not rise here. The rows are sorted{dropped}."]


def network_of(frequency: np.ndarray, s: np.ndarray, z0: Any, waves: str = "power") -> Any:
    """Return scikit-rf's network. `waves` is its name for their definition."""
    import skrf  # noqa: PLC0415

    sweep = skrf.Frequency.from_f(frequency, unit="Hz")
    return skrf.Network(frequency=sweep, s=s, z0=np.broadcast_to(z0, s.shape[:2]), s_def=waves)
