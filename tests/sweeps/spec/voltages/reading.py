"""Writing a small file of voltages, and reading it."""

from pathlib import Path

from sweeps.spec.file_histogram import read_voltages

SIX = [-60.25, -55.5, -52.125, -61, -48.75, -57.3]
TIMES = [0, 0.1, 0.2, 0.3, 0.4, 0.5]


def load(path, **options):
    return read_voltages(Path(path), **options)[0].tolist()


def read(text, encoding="utf-8", **options):
    Path("v.csv").write_bytes(text.encode(encoding))
    return load("v.csv", **options)
