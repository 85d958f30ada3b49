"""Find the cheapest waveform with CasADi and IPOPT: by multiple shooting, onto a saddle's stable manifold."""

import casadi
import numpy as np
from scipy.optimize import fsolve

PIECES, SUBSTEPS = 60, 4  # of the window and of the time after it; RK4's steps in each


def equations_of(circuit, population):
    """Return the firing-rate equations, as a function of the current and of each R and V and then the variables."""
    names = [f"{signal}_{name}" for name in circuit.populations for signal in "RV"] + list(circuit.variables)
    state, current = casadi.SX.sym("state", len(names)), casadi.SX.sym("current")
    known = dict(zip(names, casadi.vertsplit(state), strict=True)) | dict(circuit.parameters)
    slopes = []
    for name, each in circuit.populations.items():
        gamma, conductance, own = (eval(str(text), known) for text in (each.gamma, each.conductance, each.current))
        rate, voltage, tau = known[f"R_{name}"], known[f"V_{name}"], each.tau
        drive = own + current * (name == population)
        slopes.append((gamma / (np.pi * tau) + (2 * voltage - conductance) * rate) / tau)
        slopes.append((voltage**2 - conductance * voltage - (np.pi * tau * rate) ** 2 + drive) / tau)
    slopes += [eval(each["slope"], known) for each in circuit.variables.values()]
    slope = casadi.vertcat(*slopes)
    return casadi.Function("f", [state, current], [slope]), casadi.Function(
        "jacobian", [state, current], [casadi.jacobian(slope, state)]
    )


def piece_of(equations, length):
    """Return the map over one piece, in which the current runs linearly between two values."""
    start, first, last = casadi.SX.sym("start", equations.size1_in(0)), casadi.SX.sym("first"), casadi.SX.sym("last")
    state, step, rise = start, length / SUBSTEPS, (last - first) / SUBSTEPS
    for index in range(SUBSTEPS):
        current = first + index * rise
        k1 = equations(state, current)
        k2 = equations(state + step / 2 * k1, current + rise / 2)
        k3 = equations(state + step / 2 * k2, current + rise / 2)
        k4 = equations(state + step * k3, current + rise)
        state = state + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return casadi.Function("piece", [start, first, last], [state]).map(PIECES)


def local_minima(circuit, population, duration, guesses):
    """Return the energy to which each guess leads, which is infinite if IPOPT fails.

    A guess has the currents at the knots, and the states there and at as many later times, over two more durations.
    The last state lies near the saddle.
    """
    equations, jacobian = equations_of(circuit, population)
    some_states = guesses[0][1]
    saddle = fsolve(lambda state: equations(state, 0).full().ravel(), some_states[-1])
    eigenvalues, left = np.linalg.eig(jacobian(saddle, 0).full().T)
    assert np.count_nonzero(eigenvalues.real > 0) == 1
    normal = left[:, eigenvalues.real.argmax()].real

    u, x = casadi.MX.sym("u", 1, PIECES + 1), casadi.MX.sym("x", len(saddle), 2 * PIECES + 1)
    during = piece_of(equations, duration / PIECES)(x[:, :PIECES], u[:, :-1], u[:, 1:])
    after = piece_of(equations, 2 * duration / PIECES)(x[:, PIECES:-1], 0, 0)
    misses = casadi.vec(casadi.horzcat(some_states[0], during, after) - x)
    problem = {
        "x": casadi.veccat(u, x),
        "f": duration / PIECES / 3 * casadi.sum2(u[:, :-1] ** 2 + u[:, :-1] * u[:, 1:] + u[:, 1:] ** 2),
        "g": casadi.vertcat(misses, casadi.dot(normal, x[:, -1] - saddle)),
    }
    options = {
        "print_time": False,
        "show_eval_warnings": False,
        "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_iter": 200},
    }
    solver, energies = casadi.nlpsol("solver", "ipopt", problem, options), []
    for currents, states in guesses:
        found = solver(x0=np.append(currents, states), lbg=0, ubg=0)
        energies.append(float(found["f"]) if solver.stats()["success"] else np.inf)
    return energies
