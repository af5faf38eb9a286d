import contextlib
import gc
import os

# Most programs here run only a few times, so compiling them is what takes the time.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")

import hypothesis
import pytest

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _with_a_cache_of_its_own(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CTSJAX_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
        yield


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path):
    with contextlib.chdir(tmp_path):
        yield


@pytest.fixture
def monkeypatch(monkeypatch):
    """The disk cache cannot tell a patched model from the real one, so patching turns it off."""
    monkeypatch.setenv("CTSJAX_CACHE", "off")
    return monkeypatch


def pytest_sessionfinish():
    """Collect the garbage now, and spare pytest's last collection the objects that are left.

    A worker that has reported its end gets five seconds before execnet sends it SIGINT. With all
    that JAX has traced a collection can take longer, and the signal would print a traceback.
    """
    gc.collect()
    gc.freeze()
