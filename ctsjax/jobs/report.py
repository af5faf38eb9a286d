"""What every job returns."""

import functools
import html
import json
import os
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from ctsjax.errors import for_caller
from ctsjax.formats.csv_files import to_csv
from ctsjax.formats.inputs import Arguments, Made, inputs_of, tracked
from ctsjax.formats.replacing import Content
from ctsjax.report.document import Document, Paragraph, Table
from ctsjax.results.folder import write_folder
from ctsjax.runtime.devices import current_device
from ctsjax.runtime.interrupts import never_lost


def job(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Mark a function that returns a `Report`, which then knows its input files.

    While the function runs, no interrupt is lost.
    """
    return tracked(never_lost()(function))


class Report:
    """What a job found. In a notebook it shows its report.

    Attributes:
        summary: The content of summary.json. Read its "warnings".
        data: The job's tables and arrays by name, in the units that their names end in.
    """

    def __init__(
        self,
        name: str,
        summary: dict[str, Any],
        *,
        warnings: Sequence[str] = (),
        failures: Sequence[str] = (),
        data: Any = None,
        headline: Sequence[Table | Paragraph] = (),
        document: Callable[[], Document],
        files: Callable[[], Mapping[str, Content]] | None = None,
    ) -> None:
        device = current_device()
        libraries = ("ctsjax", "jax", "equinox", "optax", "numpy")
        self.summary = {
            "name": name,
            "met": not failures,
            **summary,
            "warnings": list(map(for_caller, warnings)),
            "versions": {library: metadata.version(library) for library in libraries},
            "device": device.platform if device.platform == "cpu" else device.device_kind,
        }
        self.data = {} if data is None else data
        self._failures = list(map(for_caller, failures))
        self._headline = headline
        self._document = document
        self._files = files or self._tables

    def _tables(self) -> dict[str, Content]:
        return {f"{name}.csv": to_csv(columns) for name, columns in self.data.items()}

    @property
    def met(self) -> bool:
        """Whether every goal is met and every check passed."""
        return not self._failures

    @functools.cached_property
    def _html(self) -> str:
        document = self._document()
        versions = self.summary["versions"]
        document.byline += (
            f" ctsjax {versions['ctsjax']}, JAX {versions['jax']} on {self.summary['device']}."
        )
        return document.html(self.summary["name"], self.summary["warnings"])

    def _repr_html_(self) -> str:
        page = html.escape(self._html)
        return f'<iframe srcdoc="{page}" sandbox width="100%" height="700"></iframe>'

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write every result file. Raises `DesignError` rather than replace an earlier run.

        A file that the job read is never removed, and is replaced only by its successor. If the
        results cannot all be written, the folder stays as it was, and the error says where they
        are kept.
        """
        summary = json.dumps(self.summary, indent=2, allow_nan=False) + "\n"
        files = {**self._files(), "report.html": self._html, "summary.json": summary}
        write_folder(Path(folder), files, overwrite, inputs_of(self))
