"""What an unfinished job has done, kept in its folder."""

import hashlib
import io
import json
import zipfile
import zlib
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ctsjax.errors import DesignError
from ctsjax.formats.replacing import replace_file, writing
from ctsjax.results.folder import CHECKPOINT, CHUNKS, check_folder

_FORMAT = 1
_AFRESH = (
    "It is left in place. To start afresh, use --overwrite without --resume, or another folder."
)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """The saved state of one job. `identity` gives its kind, its design and its accuracy."""

    def __init__(self, folder: Path, **identity: str) -> None:
        self.folder = folder
        self._path = folder / CHECKPOINT
        self.warnings: list[str] = []
        self._identity = {
            key: _digest(text) if key == "design" else text for key, text in identity.items()
        }
        # Only this release's chunks are its own; a descent is recalled only if all before it agree.
        self._tag = _digest([self._identity, metadata.version("ctsjax")])[:12]

    def _read(self) -> dict[str, Any]:
        try:
            content = json.loads(self._path.read_bytes())
            sound = content.pop("checksum") == _digest(content)
        except OSError as error:
            raise DesignError(f"{self._path}: {error.strerror}. {_AFRESH}") from None
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            sound = False
        if not sound:
            raise DesignError(f"{self._path}: the checkpoint is damaged. {_AFRESH}")
        if content["format"] != _FORMAT:
            raise DesignError(f"{self._path}: the checkpoint is from a later ctsjax. Upgrade it.")
        for key, value in self._identity.items():
            if (theirs := content["identity"].get(key)) != value:
                other = f"another {key} ({theirs})"
                if key == "design":
                    other = "another design, other settings or an earlier release"
                raise DesignError(f"{self._path}: the checkpoint belongs to {other}. {_AFRESH}")
        return dict(content["entries"])

    def begin(self, resume: bool, overwrite: bool) -> dict[str, Any]:
        """The entries saved so far; none, unless it is to `resume` and there is a checkpoint."""
        resumed = resume and self._path.exists()
        writes_design = self._identity["job"] == "design"
        check_folder(self.folder, overwrite or resumed, writes_design)
        if resumed:
            return self._read()
        for path in (self.folder / CHUNKS).glob("*.npz"):
            with writing(path):
                path.unlink()
        self.save({})
        return {}

    def save(self, entries: dict[str, Any]) -> None:
        """Replace the saved entries, atomically."""
        content = {"format": _FORMAT, "identity": self._identity, "entries": entries}
        text = json.dumps(content | {"checksum": _digest(content)})
        replace_file(self._path, text)

    def save_if_possible(self, entries: dict[str, Any]) -> None:
        """`save`, but a failure is only noted in `warnings`: the last checkpoint still holds."""
        try:
            self.save(entries)
        except DesignError as error:
            self.warnings = [f"The checkpoint fell behind the search: {error}"]
        else:
            self.warnings = []

    def _chunk(self, start: int, stop: int) -> Path:
        return self.folder / CHUNKS / f"{self._tag}-{start}-{stop}.npz"

    def save_chunks(self, chunks: dict[tuple[int, int], dict[str, Any]]) -> None:
        """Save the results of a batch's designs, from each start to each stop."""
        for ends, arrays in chunks.items():
            data = io.BytesIO()
            np.savez_compressed(data, **arrays)
            replace_file(self._chunk(*ends), data.getvalue())

    def chunk(self, start: int, stop: int) -> dict[str, np.ndarray] | None:
        """Read a saved chunk. It is None if it is missing or damaged, and so must be redone."""
        try:
            with np.load(self._chunk(start, stop)) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            return None
