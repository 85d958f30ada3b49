"""Compute six diagrams with Auto-07p, from firing-rate equations that share no code with the package.

It needs Debian's auto-07p and gfortran, or AUTO_DIR. Auto's program is run directly, without its Python front end. Its
starts, runs, meshes and steps are set for each circuit, as a user who knew the answer would set them.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

AUTO_DIR = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"))
_SAME = 1e-6  # points of one kind that are closer count once: mirror images, or a point that two runs meet
_LONGEST_PERIOD = 100.0  # of the paper's model, which stands for the homoclinic orbit
# Auto's codes of points, on curves of fixed points and of cycles.
_KINDS = {1: "branch_point", 2: "fold", 3: "hopf", 5: "cycle_fold", 6: "branch_point", 7: "period_doubling", 8: "torus"}

_SOURCE = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit double precision (a-z)
  integer :: ndim, icp(*), ijac
  dimension :: u(ndim), par(*), f(ndim), dfdu(ndim, *), dfdp(ndim, *)
  complex*16 :: z
  parameter (pi = 3.14159265358979323846)
  p = par(1)
{body}
end subroutine
subroutine stpnt(ndim, u, par, t)
  integer :: ndim
  double precision :: u(ndim), par(*), t
  par(1) = {value}
  u = [double precision :: {start}]
end subroutine
""" + "".join(f"subroutine {name}\nend subroutine\n" for name in ("bcnd", "icnd", "fopt", "pvls"))


def _population(name, current, gamma, tau=1, conductance=0):
    r, v = f"r{name}", f"v{name}"
    return {
        r: f"({gamma}/(pi*{tau}) + 2*{r}*{v} - {conductance}*{r})/{tau}",
        v: f"({v}**2 - (pi*{tau}*{r})**2 + ({current}))/{tau}",
    }


def _plasticity(name):
    x, u, r = f"x{name}", f"u{name}", f"r{name}"
    return {x: f"(1 - {x})/200 - {u}*{x}*{r}", u: f"(0.2 - {u})/1500 + 0.2*(1 - {u})*{r}"}


class Case(NamedTuple):
    slopes: dict  # in Fortran, of the parameter p
    start: tuple  # roughly a fixed point, at the low end of the range
    runs: list  # after that of the fixed points: the index of an earlier run, and a label in it
    constants: str = ""  # for cycles
    prelude: str = ""


_C = "15*sqrt(0.4)"
CASES = {
    "paper": Case(
        _population("e", "-1 + 7.5*re", 0.25, conductance="p"),
        (0.588538, -0.067606),
        [(0, "HB1")],
        f"NTST=40, DSMAX=5, UZSTOP={{11: {_LONGEST_PERIOD}}}, ILP=0, ISP=0",
    ),
    "doubling": Case(
        _population("e", "-3 + 4*s", 0.25, conductance="p")
        | {"s": "(1 + 2*dble(-4*z/5 + 2*z**2/5 - 4*z**3/35 + z**4/70) - s)/0.6"},
        (0.54363, -0.073191, 1.4779),
        [(0, "HB1"), (1, "PD1"), (2, "PD1")],
        "NTST=40, NCOL=5, ILP=0",
        "z = dcmplx(1 - pi*re, ve)/dcmplx(1 + pi*re, -ve)",
    ),
    "ei": Case(
        _population("e", "0.5 - 70*ri", 0.05, 14) | _population("i", "p + 280*re - 7*ri", 0.5, 14),
        (0.014792, -0.038428, 0.0011176, -5.0861),
        [(0, "HB1")],
        "NTST=40, UZSTOP={1: -1.68}",
    ),
    "pair": Case(
        _population("a", "1 - 20*sa + p*sb", 0.05)
        | _population("b", "1 - 20*sb + p*sa", 0.05)
        | {"sa": "ra - sa", "sb": "(rb - sb)/2.3"},
        (0.034691, -0.22939, 0.034691, -0.22939, 0.034691, 0.034691),
        [(0, "HB1"), (0, "HB2")],
        "NTST=40",
    ),
    "memory": Case(
        _population("a", f"p + {_C}*(35*ua*xa*ra + 5*ub*xb*rb - 16*ri)", 0.1, 15)
        | _population("b", f"p + {_C}*(35*ub*xb*rb + 5*ua*xa*ra - 16*ri)", 0.1, 15)
        | _population("i", f"p + {_C}*(13*(ra + rb) - 14*ri)", 0.1, 15)
        | _plasticity("a")
        | _plasticity("b"),
        (0.0024381, -0.4352, 0.0024381, -0.4352, 0.010346, -0.10255, 0.7922, 0.53795, 0.7922, 0.53795),
        [(0, "HB1")],
        "NTST=20, UZSTOP={1: 1.535}",
    ),
    "bursting": Case(
        _population("e", "p + 15*sqrt(2.0)*re - a", 2) | {"a": "b/10", "b": "re - (2*b + a)/10"},
        (0.12228, -2.6032, 1.2228, -0),
        [(0, "HB1")],
        "NTST=120, NCOL=6, ISP=0, DSMAX=1, UZSTOP={11: 14.7}",
    ),
}


def is_installed():
    return bool(shutil.which("gfortran")) and (AUTO_DIR / "lib" / "main.o").exists()


def _compile(folder, case, value):
    names = list(case.slopes)
    lines = [f"{name} = u({i})" for i, name in enumerate(names, 1)] + [case.prelude]
    lines += [f"f({i}) = {slope}" for i, slope in enumerate(case.slopes.values(), 1)]
    source = _SOURCE.format(body="\n".join(lines), value=value, start=", ".join(map(str, case.start)))
    (folder / "model.f90").write_text(source)
    options = ["-O2", "-fopenmp", "-fdefault-real-8", "-fdefault-double-8", "-ffree-line-length-none"]
    objects = sorted((AUTO_DIR / "lib").glob("*.o"))
    subprocess.run(["gfortran", *options, "model.f90", *objects, "-o", "model"], cwd=folder, check=True)


def _run(folder, constants):
    """Run Auto once, and return the kind and the value of each bifurcation."""
    (folder / "fort.2").write_text("\n".join(constants) + "\n")
    one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
    subprocess.run([folder / "model"], cwd=folder, check=True, capture_output=True, env=one_thread)
    lines = [line.split() for line in (folder / "fort.7").read_text().splitlines()]
    rows = [row for row in lines if row and row[0] != "0"]  # the branch, the point, its code, its label, the value, ...
    codes = [max(int(row[2]), 0) % 10 for row in rows]
    found = [(_KINDS[code], float(row[4])) for code, row in zip(codes, rows, strict=True) if code in _KINDS]
    is_homoclinic = abs(float(rows[-1][-1]) / _LONGEST_PERIOD - 1) < _SAME
    return found + [("homoclinic", float(rows[-1][4]))] * is_homoclinic


def points(name, low, high):
    """Compile a circuit, and return the kind and the value of each bifurcation within a range, in rising order."""
    case, found = CASES[name], []
    shared = [f"NDIM={len(case.slopes)}, RL0={low}, RL1={high}, NMX=5000, NPR=100000, IID=0, JAC=0, NCOL=4, IAD=3"]
    shared += ["ILP=1, ISP=2, DS=0.001, DSMIN=1e-9, ITMX=12, EPSL=1e-8, EPSU=1e-8, EPSS=1e-6"]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _compile(folder, case, low)
        found += _run(folder, [*shared, "IPS=1, IRS=0, ICP=[1], ISW=1, MXBF=-1, DSMAX=0.02"])
        (folder / "fort.8").rename(folder / "solutions0")
        for index, (earlier, label) in enumerate(case.runs, 1):
            shutil.copy(folder / f"solutions{earlier}", folder / "fort.3")
            switch = -1 if label.startswith("PD") else 1
            start = f"IPS=2, IRS='{label}', ICP=[1, 11], ISW={switch}, MXBF=0, DSMAX=0.2, DS=0.01"
            found += _run(folder, [*shared, start, case.constants])
            (folder / "fort.8").rename(folder / f"solutions{index}")
    kept = []
    for kind, value in sorted(found, key=lambda point: point[1]):
        if low <= value <= high and not any(kind == other and abs(value - at) < _SAME for other, at in kept):
            kept.append((kind, value))
    return kept
