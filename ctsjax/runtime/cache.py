"""Programs on disk, compiled or listed for the interpreter.

JAX's own cache is looked up by the lowered program, so it still traces and lowers the models, which
takes seconds. This one is looked up by what the program was made from.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import uuid
import zlib
from importlib import metadata
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.errors import JaxRuntimeError
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from ctsjax.runtime.interpreter import Interpreted

_MOST_BYTES = 500_000_000
_SEAL_BYTES = hashlib.sha256().digest_size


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


@functools.cache
def _processor() -> str:
    """Its make and its features. XLA tunes code to both."""
    features = sorted(np._core._multiarray_umath.__cpu_features__.items())  # type: ignore[attr-defined]
    with contextlib.suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        return f"{next((x for x in lines if x.startswith('model name')), '')} {features}"
    return f"{platform.processor()} {features}"


def _surroundings() -> str:
    """Describe all that a program depends on but its key: the code, the CPU and JAX's settings."""
    machine = platform.system(), platform.machine(), platform.python_version(), _processor()
    settings = [jax.config.values[x] for x in ("jax_enable_x64", "jax_default_matmul_precision")]
    return f"{_CODE} {machine} {settings} {os.environ.get('XLA_FLAGS')}"


@functools.cache
def _link_lapack() -> None:
    """JAX finds LAPACK's routines only when it first lowers a call to one."""
    jax.jit(jax.lax.linalg.lu).lower(np.eye(2))


def _seal(path: Path, data: bytes) -> bytes:
    """A digest that ties an entry's content to its name."""
    return hashlib.sha256(path.name.encode() + data).digest()


def _read_own(path: Path) -> bytes | None:
    """An entry's content, if this user wrote it under this name and it is whole.

    Loading a program runs its code, so one that another user could have put there is not read.
    """
    with path.open("rb") as file:
        if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid != os.getuid():
            return None
        seal, data = file.read(_SEAL_BYTES), file.read()
    return data if seal == _seal(path, data) else None


class Cache:
    """A folder of programs. An entry that is damaged, foreign or unreadable is only a miss."""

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
            if (data := _read_own(path)) is None:
                return None
            is_interpreted, parts = pickle.loads(zlib.decompress(data))
            if is_interpreted:
                program = Interpreted(*parts)
            else:
                _link_lapack()
                executable, in_tree, out_tree = parts
                program = deserialize_and_load(
                    executable, in_tree, out_tree, device.client, [device]
                )
        except (OSError, pickle.PickleError, JaxRuntimeError):
            return None
        with contextlib.suppress(OSError):
            path.touch()
        return program

    def store(self, key: str, device: Any, program: Any) -> None:
        """Keep a program, and drop those longest unused if the folder is full."""
        with contextlib.suppress(OSError, ValueError, NotImplementedError, JaxRuntimeError):
            is_interpreted = isinstance(program, Interpreted)
            parts = program.parts if is_interpreted else serialize(program)
            data = zlib.compress(pickle.dumps((is_interpreted, parts)), 1)
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path = self._path(key, device)
            aside = path.with_suffix(f".{uuid.uuid4().hex}.new")
            try:
                aside.write_bytes(_seal(path, data) + data)
                aside.replace(path)
            finally:
                aside.unlink(missing_ok=True)
            files = {path: path.stat() for path in self._folder.glob("*.program")}
            total = 0
            for path in sorted(files, key=lambda path: -files[path].st_mtime):
                total += files[path].st_size
                if total > _MOST_BYTES:
                    path.unlink()
