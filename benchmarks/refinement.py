"""Measure how well refinement does."""

import contextlib
import io
import math

import sweeps

MODEL = {"gamma": 1, "i0": -5, "kappa": 15 / math.pi}


def ragged_maps(setting):
    def axis(start, stop, num):
        return {"start": start, "stop": stop, "num": setting.side(num, 20)}

    yield "steps", {"amplitude": axis(0, 20, 400), "duration": axis(0.2, 10, 400)}
    yield "sines", {"shape": "sine", "amplitude": axis(0, 8, 300), "frequency": axis(0.01, 1.5, 300), "duration": 30}


def refinement(setting):
    """Compare refined and full maps that have thin bands and islands."""
    for name, stimulus in ragged_maps(setting):
        specs = [{"model": MODEL, "stimulus": stimulus, "solver": {"method": "adaptive", "refine": n}} for n in (16, 1)]
        with contextlib.redirect_stderr(io.StringIO()) as said:
            refined, full = (sweeps.run(spec, progress=False) for spec in specs)
        yield f"{name}: fraction of the cells computed", f"{float(refined.computed.mean()):.1%}"
        yield "  wrong cells", f"{int((refined.attractor != full.attractor).sum()):,}"
        yield "  the run's own estimate", said.getvalue().strip()
