"""Compiled programs on disk.

JAX's own cache is looked up by the lowered program, so it still traces and lowers the models, which
takes seconds. This one is looked up by what the program was made from.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import tempfile
import zlib
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.errors import JaxRuntimeError
from jax.experimental.serialize_executable import deserialize_and_load, serialize

_MOST_BYTES = 500_000_000


def default_folder() -> Path | None:
    """Return CTSJAX_CACHE, or the user's cache folder, or None if that variable is "off"."""
    if named := os.environ.get("CTSJAX_CACHE"):
        return None if named == "off" else Path(named)
    from platformdirs import user_cache_path  # noqa: PLC0415

    return user_cache_path("ctsjax")


def _code() -> str:
    """Return a digest of ctsjax's source, and the versions of the libraries."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    versions = [metadata.version(name) for name in ("jax", "jaxlib", "equinox", "numpy", "scipy")]
    return f"{digest.hexdigest()} {versions}"


# Taken on import, since a notebook goes on running this code after the files have been upgraded.
_CODE = _code()


def _surroundings() -> str:
    """Describe all that a program depends on but its key: the code, the CPU and JAX's settings."""
    features = sorted(np._core._multiarray_umath.__cpu_features__.items())  # type: ignore[attr-defined]
    machine = platform.system(), platform.machine(), platform.python_version(), features
    settings = [jax.config.values[x] for x in ("jax_enable_x64", "jax_default_matmul_precision")]
    return f"{_CODE} {machine} {settings} {os.environ.get('XLA_FLAGS')}"


@functools.cache
def _link_lapack() -> None:
    """JAX finds LAPACK's routines only when it first lowers a call to one."""
    jax.jit(jax.lax.linalg.lu).lower(np.eye(2))


class Cache:
    """A folder of programs. One that cannot be read or written is only a miss."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, key: str, device: Any) -> Path:
        hardware = f"{device.id} {device.device_kind} {device.client.platform_version}"
        whole = f"{_surroundings()} {hardware} {key}"
        return self._folder / f"{hashlib.sha256(whole.encode()).hexdigest()}.program"

    def load(self, key: str, device: Any) -> Any:
        """Return the program, or None if there is none that can be read."""
        path = self._path(key, device)
        try:
            data, in_tree, out_tree = pickle.loads(zlib.decompress(path.read_bytes()))
            _link_lapack()
            program = deserialize_and_load(data, in_tree, out_tree, device.client, [device])
        except (OSError, zlib.error, pickle.PickleError, JaxRuntimeError):
            return None
        with contextlib.suppress(OSError):
            path.touch()
        return program

    def store(self, key: str, device: Any, program: Any) -> None:
        """Keep a program, and drop those longest unused if the folder is full."""
        with contextlib.suppress(OSError, ValueError, NotImplementedError, JaxRuntimeError):
            data = zlib.compress(pickle.dumps(serialize(program)), 1)
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._folder) as aside:
                Path(aside, "new").write_bytes(data)
                Path(aside, "new").replace(self._path(key, device))
            files = {path: path.stat() for path in self._folder.glob("*.program")}
            total = 0
            for path in sorted(files, key=lambda path: -files[path].st_mtime):
                total += files[path].st_size
                if total > _MOST_BYTES:
                    path.unlink()
