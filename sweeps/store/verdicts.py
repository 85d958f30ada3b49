"""Keep what the check of the tolerance has found in each chunk, in a small file that no reader of the map looks at."""

import contextlib
import json
from collections import Counter
from pathlib import Path

import numpy as np

from basins.labels.verification import Verdict

_SUFFIX = ".verdicts"


def count_verdicts(verdicts: np.ndarray) -> Counter[Verdict]:
    """Count the cells of each verdict but `SOUND`."""
    return Counter(map(Verdict, verdicts[verdicts != Verdict.SOUND].tolist()))


def save_verdicts(labels_file: Path, counts: Counter[Verdict]) -> None:
    """Write a chunk's counts beside the file of its labels. A chunk whose labels are all sound has no such file."""
    file = labels_file.with_suffix(_SUFFIX)
    if counts:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({verdict.name.lower(): count for verdict, count in sorted(counts.items())}))
    else:
        file.unlink(missing_ok=True)


def stored_verdicts(store: Path) -> Counter[Verdict]:
    """Add up the counts of a store's chunks. A damaged file counts as none, and so does an export."""
    total = Counter[Verdict]()
    for file in (store / "attractor").rglob(f"*{_SUFFIX}"):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            total.update({Verdict[name.upper()]: int(count) for name, count in json.loads(file.read_bytes()).items()})
    return total
