"""Looks for a polarizer with opposite hands in the two Ka bands, over the infinite array.

    python experiments/opposite_hands.py [SHEETS [STARTS]]

Scans reach 30°. It writes the best design to runs/opposite-hands-SHEETS.
"""

import sys

import ctsjax
from ctsjax.designfile.reader import from_data


def free(start: float, low: float, high: float, unit: str) -> dict[str, str]:
    return {"start": f"{start} {unit}", "min": f"{low} {unit}", "max": f"{high} {unit}"}


def tables(sheets: int, starts: int) -> dict:
    """Each axis starts as a band-pass filter that holds both bands, with unlike delays."""
    bands = [{"from": "17.7 GHz", "to": "20.2 GHz"}, {"from": "27.5 GHz", "to": "31 GHz"}]
    layers: list[dict] = [{"thickness": free(6, 4.3, 12, "mm")}]
    for number in range(sheets):
        share = 0.5 if number in (0, sheets - 1) else 1
        axes = {
            name: {
                "inductance": free(1e6 / (6.283 * 24) ** 2 / (femtofarads * share), 0.1, 50, "nH"),
                "capacitance": free(femtofarads * share, 0, 100, "fF"),
            }
            for name, femtofarads in (("x", 4), ("y", 4 + 130 / (sheets - 1)))
        }
        layers += [
            {"rotation": free(-45, -90, 0, "deg"), **axes},
            {"thickness": free(2.1, 0.5, 5, "mm"), "eps_r": 2.2},
        ]
    goals = [
        {"metric": "axial_ratio", "below": "1.2 dB", "frequency": band, "handedness": hand}
        for band, hand in zip(bands, ("left", "right"), strict=True)
    ]
    return {
        "sweep": {"frequency": bands, "theta": {"from": "0 deg", "to": "30 deg", "points": 4}},
        "slots": {"width": "4 mm", "period": "4.5 mm"},
        "layer": layers[:-1],
        "goal": [*goals, {"metric": "s11", "below": "-10 dB"}],
        "optimizer": {"starts": starts, "steps": 150, "dense_points": 150},
    }


if __name__ == "__main__":
    sheets, starts = (*map(int, sys.argv[1:3]), *(6, 6)[len(sys.argv) - 1 :])
    result = ctsjax.design(from_data(tables(sheets, starts), name := f"opposite-hands-{sheets}"))
    result.save(f"runs/{name}", overwrite=True)
    for goal in result.summary["goals"]:
        print(
            f"{goal['metric']}: {goal['achieved']:.2f} dB at {goal['frequency_hz'] / 1e9:.1f} GHz"
        )
