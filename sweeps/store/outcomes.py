"""`Outcomes` pairs the names of one map's outcomes with their codes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from basins.checks import InputError
from basins.names.outcomes import CODES, KINDS


@dataclass(frozen=True)
class Outcomes:
    """Codes above 0 are attractors, and differ from map to map. The others are the same in every map."""

    codes: Mapping[str, int]

    @classmethod
    def of(cls, labels: Any) -> "Outcomes":
        """Return the outcomes that an array of labels names in its attributes, or else the released ones."""
        if "flag_values" not in labels.attrs and "flag_meanings" not in labels.attrs:
            return cls(CODES)
        names = str(labels.attrs.get("flag_meanings", "")).split()
        values = np.ravel(labels.attrs.get("flag_values", []))
        if values.dtype.kind != "i" or not len(names) == len(set(names)) == len(values) == len(set(values)):
            raise InputError("the map's flag_values and flag_meanings do not pair up. Open the map again")
        return cls(dict(zip(names, values.tolist(), strict=True)))

    @property
    def attributes(self) -> dict[str, Any]:
        """Return the codes and names as the flag attributes of the CF conventions."""
        return {"flag_values": list(self.codes.values()), "flag_meanings": " ".join(self.codes)}

    @property
    def attractors(self) -> list[str]:
        return [name for name, code in self.codes.items() if code > 0]

    def listed(self, present: Collection[str] = ()) -> list[str]:
        """Return the names worth a row: those `present`, the unlabelled, and low, high and cycle or a circuit's own."""
        optional = ("other", *(KINDS if "steady" in self.codes else ("torus", "chaos")))
        return [name for name in self.codes if name in present or not (name in optional or self._is_further(name))]

    def _is_further(self, name: str) -> bool:
        numbered = re.fullmatch(r"(.+)_\d+", name)
        return bool(numbered and numbered[1] in self.codes)

    def names(self, labels: Any) -> np.ndarray:
        """Return the name of each label, in an array of objects."""
        lowest = min(self.codes.values())
        table = np.empty(max(self.codes.values()) - lowest + 1, object)
        for name in self.count(labels):
            table[self.codes[name] - lowest] = name
        return table[np.asarray(labels, int) - lowest]

    def count(self, labels: Any) -> dict[str, int]:
        """Count the cells of each outcome that occurs."""
        labels = np.asarray(labels)
        lowest, highest = labels.min(initial=0), labels.max(initial=0)
        possible = {name: code for name, code in self.codes.items() if lowest <= code <= highest}
        counts = {name: int(np.count_nonzero(labels == code)) for name, code in possible.items()}
        if sum(counts.values()) < labels.size:
            stray = np.setdiff1d(labels, list(self.codes.values()))[0]
            raise InputError(
                f"the map holds the code {stray}, which its flag_values do not name. "
                "Keep the attributes of its labels, and join only maps that have the same ones"
            )
        return {name: count for name, count in counts.items() if count}
