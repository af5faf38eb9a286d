"""The designs that come with the package."""

from importlib import resources
from pathlib import Path


def shipped() -> dict[str, str]:
    """The text of each, by name."""
    packaged = resources.files("ctsjax") / "configs"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "configs"
    files = {
        file.name.removesuffix(".toml"): file
        for file in folder.iterdir()
        if file.name.endswith(".toml")
    }
    return {name: files[name].read_text("utf-8") for name in sorted(files)}
