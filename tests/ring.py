"""A stepper for the tests: explicit diffusion on a ring whose values the strip ranks share.
As a script: METHOD linear|cubic LAYOUT KEY=VALUE..., which goes on in the folder `out`."""
import sys

import numpy as np
import parasplit

COUNT = 11
KEYS = {"time.slices": 12, "time.end": 2, "fine.steps": 30, "solver.coarsening": 2}
INITIAL = np.cos(np.arange(COUNT))


def whole_step(t0, t1, u, cubic):
    rate = np.roll(u, 1) - 1.5 * u + np.roll(u, -1) / 2 + np.sin(3 * t0 + np.arange(COUNT))
    return u + (t1 - t0) * (rate - cubic * u**3)


def sequential(cubic, keys=KEYS):
    slices, steps = int(keys["time.slices"]), int(keys["fine.steps"])
    states, times = [INITIAL], np.linspace(0, 2, slices * steps + 1)
    for t0, t1 in zip(times, times[1:]):
        states.append(whole_step(t0, t1, states[-1], cubic))
    return np.array(states[::steps])


def integrate(keys, cubic, ranks, linear=None, **options):
    """The parts are uneven, and with three strip ranks one is empty."""
    from mpi4py import MPI
    cuts = {1: [0, COUNT], 2: [0, 9, COUNT], 3: [0, 2, 2, COUNT]}[ranks[1]]
    own = slice(*cuts[MPI.COMM_WORLD.rank % ranks[1]:][:2])

    def step(t0, t1, u, comm):
        return whole_step(t0, t1, np.concatenate(comm.allgather(u)), cubic)[own]

    return parasplit.integrate(step, INITIAL[own], {**KEYS, **keys}, ranks=ranks,
                               linear=not cubic if linear is None else linear, **options)


if __name__ == "__main__":
    method, kind, layout, *words = sys.argv[1:]
    try:
        integrate({"solver.method": method, **dict(word.split("=") for word in words)},
                  kind == "cubic", tuple(map(int, layout.split("x"))), folder="out", restart=True,
                  verbose=True)
    except parasplit.Error as error:
        print(error, file=sys.stderr)
        sys.exit(error.status)
