"""Draws path.png. Run it in the folder where the commands of first-design.md were run."""

import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ctsjax.designfile.reader import parse
from ctsjax.workshop.build import build_of
from ctsjax.workshop.pictures import exploded


def columns(path: str) -> dict[str, np.ndarray]:
    rows = list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def main() -> None:
    figure = Figure((12, 3.4), layout="constrained")
    new, design, verify, export = figure.subplots(1, 4, width_ratios=[0.85, 1, 1, 1.25])
    for axes, name in zip(figure.axes, ("new", "design", "verify", "export"), strict=True):
        axes.set_title(f"ctsjax {name}", family="monospace", weight="bold")

    tables = Path("e-band.toml").read_text("utf-8").split("\n\n")
    shown = [x for x in tables if x.startswith(("[slots]", "[port]")) or "realised_gain" in x]
    text = "\n\n".join(['--band "71 GHz" "86 GHz"\n--gain "34 dBi"', *shown, "…"])
    new.text(0.05, 0.97, text, family="monospace", size=9, va="top")

    beams = columns("antenna/beams.csv")
    design.plot(beams["frequency_hz"] / 1e9, beams["realised_gain_dbi"], label="designed")
    design.axhline(34, color="k", linestyle="--", label="goal")
    design.set(xlabel="Frequency (GHz)", ylabel="Realised gain (dBi)")
    design.legend()

    checked = columns("check/verify_beams.csv")
    for prefix, style, label in (("", "o", "ctsjax"), ("fem_", "kx", "finite elements")):
        level = 20 * np.log10(np.hypot(checked[f"{prefix}s11_re"], checked[f"{prefix}s11_im"]))
        verify.plot(checked["frequency_hz"] / 1e9, level, style, label=label)
    verify.axhline(-15, color="k", linestyle="--", label="goal")
    verify.set(xlabel="Frequency (GHz)", ylabel="S11 at the flange (dB)")
    verify.legend(loc="center left")

    problem = parse(Path("antenna/design.toml").read_text("utf-8"), "antenna")
    export.imshow(exploded(build_of(problem)).axes[0].images[0].get_array(), origin="lower")
    new.set_axis_off()
    export.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
