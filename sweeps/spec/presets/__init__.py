"""This folder holds ready specs. The first line of each says what it maps."""

from importlib.resources import files


def presets() -> dict[str, str]:
    """Return the text of each preset, by name."""
    entries = sorted(files(__name__).iterdir(), key=lambda entry: entry.name)
    return {e.name.removesuffix(".toml"): e.read_text("utf-8") for e in entries if e.name.endswith(".toml")}
