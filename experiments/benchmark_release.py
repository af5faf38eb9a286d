"""The release section of benchmark.py: whole commands, against release 672529f beside this one.

That release is taken from this clone's history, and runs with the same Python and libraries.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).absolute().parents[1]
RELEASE = "672529f"
EDITS = {
    "a goal": ('below = "-20 dB"', 'below = "-21 dB"'),
    "a bound": ('max = "10 mm"', 'max = "9 mm"'),
    "the band": ('to = "31 GHz"', 'to = "31.5 GHz"'),
}


def run(source: Path, cache: Path, job: str, design: Path | str, out: Path) -> tuple[float, str]:
    """The seconds that a command takes from the shell, and what became of its goals."""
    environment = os.environ | {"PYTHONPATH": str(source), "CTSJAX_CACHE": str(cache)}
    command = [sys.executable, "-m", "ctsjax", job, str(design), "--out", str(out), "--json"]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=source, env=environment, capture_output=True, check=False)
    seconds = time.perf_counter() - start
    summary = json.loads(done.stdout)
    return seconds, summary.get("error") or ("goals met" if summary["met"] else "GOALS MISSED")


def main() -> None:
    """design and analyze from cold, and design after an edit. "Cold" is the release's design."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old = folder / "release"
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(old, filter="data")
        # Python compiles a package's source when it is installed.
        subprocess.run(
            [sys.executable, "-m", "compileall", "-q", old / "ctsjax", ROOT / "ctsjax"], check=True
        )
        satcom = old / "configs" / "ka-satcom.toml"

        def both(job: str, design: Path) -> float:
            (before, _), (now, verdict) = (
                run(source, folder / f"{job}-cache-{n}", job, design, folder / f"{job}-{n}")
                for n, source in enumerate((old, ROOT))
            )
            print(f"{job}: {before:.1f} s, now {now:.1f} s: {before / now:.2f} times; {verdict}")
            return before

        cold = both("design", satcom)
        both("analyze", folder / "design-0" / "design.toml")
        for number, (what, edit) in enumerate(EDITS.items()):
            edited = folder / f"edit-{number}.toml"
            edited.write_text(satcom.read_text().replace(*edit))
            seconds, verdict = run(
                ROOT, folder / "design-cache-1", "design", edited, edited.with_suffix("")
            )
            print(f"{what} edited: {seconds:.1f} s, {seconds / cold:.2f} of cold; {verdict}")
        for design in ("ka-terminal", ROOT / "experiments" / "e-band.toml"):
            label = Path(design).stem
            seconds, verdict = run(
                ROOT, folder / f"cache-{label}", "design", design, folder / label
            )
            print(f"{label}: {seconds:.0f} s, {seconds / cold:.2f} of cold; {verdict}")
