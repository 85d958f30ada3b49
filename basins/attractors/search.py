"""The search for all attractors of many models: their fixed points, then their seeds, then the seeds' offspring."""

import numpy as np

from basins.attractors.atlas import Atlas
from basins.attractors.batches import join, take
from basins.attractors.equilibria import is_neutral
from basins.attractors.exploration import OPEN, ROUNDS, Exploration
from basins.attractors.manifold import Manifold
from basins.attractors.seeds import Seeds, find_equilibria, first_seeds, jittered, measure_variables, offspring

_LATER_ROUNDS = 3  # for the seeds' offspring, whose many slow transients would make further ones dear
_LAST_STEPS = 200_000  # for seeds that are only slow, before a search counts as unfinished


def search_fixed_points(manifold: Manifold, count: int | None) -> tuple[Atlas, Seeds]:
    """The fixed points of all models with their traps, and points from just beyond those."""
    measure_variables(manifold)
    equilibria = find_equilibria(manifold, count)
    atlas = Atlas.empty(manifold, equilibria)
    return atlas, atlas.add_equilibria(equilibria)


def search(manifold: Manifold, count: int | None) -> tuple[Atlas, np.ndarray]:
    """The attractors of all models, from `count` random seeds each, and whether each search was left unfinished."""
    atlas, strays = search_fixed_points(manifold, count)
    seeds = join([first_seeds(manifold, atlas.equilibria, count), jittered(manifold, strays)])
    first = Exploration(atlas, seeds, strays=True).run(ROUNDS)
    first.advance(np.flatnonzero(first.fates == OPEN), _LAST_STEPS)
    unfinished = np.bincount(first.seeds.owner[first.fates == OPEN], minlength=manifold.count) > 0
    unfinished[atlas.equilibria.owner[is_neutral(manifold, atlas.equilibria)]] = True
    if manifold.dimension > 2:
        later = offspring(manifold, take(seeds, ~unfinished[seeds.owner]), atlas.trap_sets())
        Exploration(atlas, later, strays=True).run(ROUNDS[:_LATER_ROUNDS])
    return atlas, unfinished
