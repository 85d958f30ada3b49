"""This module holds the colours and texts that every picture shares."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import cycle, product

import numpy as np

from sweeps.store.outcomes import Outcomes

# From Okabe and Ito's and Tol's schemes for colour-blind readers. The three usual attractors differ in lightness too.
COLOURS = {
    "low": "#9AD2F2",
    "high": "#882255",
    "cycle": "#E69F00",
    "low_2": "#0072B2",
    "high_2": "#CC79A7",
    "cycle_2": "#117733",
    "pending": "#FFFFFF",
    "undecided": "#777777",
    "failed": "#000000",
    "no_start": "#E4E4E4",
}

# Names that take these colours unless one of the above has them already.
_PREFERRED = {
    "steady": COLOURS["low"],
    "steady_2": COLOURS["high"],
    "steady_3": COLOURS["low_2"],
    "torus": "#44AA99",
    "chaos": "#332288",
    "other": "#F0E442",
}
_USUAL_NAMES = frozenset(COLOURS | _PREFERRED)
# The order in which other names get the schemes' colours.
_SPARE = [COLOURS[name] for name in ("low", "high", "cycle", "low_2", "cycle_2", "high_2")] + [
    *("#F0E442", "#332288", "#44AA99", "#D55E00", "#999933", "#AA4499", "#DDCC77", "#661100")
]
_POPULATIONS = ["#D55E00", "#0072B2", "#009E73", "#CC79A7", "#332288", "#999933", "#56B4E9", "#661100"]  # of lines
_LEVELS = range(0x11, 0x100, 0x22)  # of red, green and blue, from which further colours are mixed

# Ottosson's Oklab, in which distances are as the eye sees them: lightness, green to red, and blue to yellow.
_TO_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
_TO_OKLAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])
_COLOUR_BLIND = np.array([1, 0.2, 1])  # green against red counts for little
_GAMMA = 2.2


def _in_oklab(colours: Iterable[str]) -> np.ndarray:
    light = (np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255) ** _GAMMA
    return np.cbrt(light @ _TO_CONES.T) @ _TO_OKLAB.T * _COLOUR_BLIND


def _most_distinct_colour(taken: Iterable[str]) -> str:
    mixed = ["#" + bytes(levels).hex().upper() for levels in product(_LEVELS, repeat=3)]
    distances = np.linalg.norm(_in_oklab(mixed)[:, None] - _in_oklab(taken), axis=-1)
    return mixed[distances.min(axis=1).argmax()]


def colours_of(names: Iterable[str], given: Mapping[str, str] = {}) -> dict[str, str]:
    """Give each name a colour of its own. Earlier names get the better ones, and the usual names always the same.

    Names that were `given` a colour keep it.
    """
    names = list(names)
    colours = {name: COLOURS[name] for name in names if name in COLOURS} | dict(given)
    preferred = {name: usual for name, usual in _PREFERRED.items() if name in names and usual not in colours.values()}
    colours = preferred | colours
    for name in names:
        if name not in colours:
            spare = next((colour for colour in _SPARE if colour not in colours.values()), None)
            colours[name] = spare or _most_distinct_colour([*COLOURS.values(), *colours.values()])
    return colours


def legend_colours(outcomes: Outcomes, shown: Collection[str]) -> dict[str, str]:
    """Colour the outcomes that are `shown`, alike in every picture of one model or circuit.

    A circuit's own names come before the usual ones, which its attractors then seldom have.
    """
    further = [name for name in outcomes.listed() if name not in _USUAL_NAMES]
    taken = {colour for name, colour in COLOURS.items() if name in outcomes.codes}
    given = dict(zip(further, (colour for colour in _SPARE if colour not in taken), strict=False))
    colours = colours_of(dict.fromkeys([*outcomes.listed(_USUAL_NAMES), *outcomes.listed(shown), *shown]), given)
    return {name: colours[name] for name in dict.fromkeys([*outcomes.codes, *shown]) if name in shown}


def population_colours(names: Sequence[str]) -> dict[str, str]:
    """Return the colour of each population, which is black for a single one."""
    return dict(zip(names, cycle(_POPULATIONS if len(names) > 1 else ["black"])))


def plain(text: str) -> str:
    """Escape the user's own text, so that it is not read as mathematics."""
    return text.replace("$", r"\$")


def value_label(value: object, digits: int = 6) -> str:
    return value if isinstance(value, str) else f"{value:.{digits}g}"
