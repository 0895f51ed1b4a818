"""All features at once. A run that reads any format, is parallel in time and is killed on the way
must give what a plain sequential run gives."""
import random
import time

import h5py
import numpy as np
import parasplit
import scipy.io
import xarray
from generators import random_problem, random_system
from harness import (OFTEN, SERIAL, assert_same_flows, await_checkpoints, command, kill, run, seeds,
                     start, write_case)

NONLINEAR = [{"equation.diffusion": "2 + sin(u + x)"}, {"equation.reaction": "1 + u^2"},
             {"equation.capacity": "", "equation.enthalpy": "2*u + tanh(3*u)"},
             {"equation.v1": "20*cos(t)"}, {"boundary.xmin.type": "neumann",
                                            "boundary.xmin.value": "",
                                            "boundary.xmin.flux": "1 - u*abs(u)^3"}]


def draw_problem(pick):
    is_system = pick.random() < 0.4
    words = random_system(pick) if is_system else random_problem(pick, with_geometry=True)
    keys = dict(word.split("=", 1) for word in words)
    if not is_system and pick.random() < 0.6:
        keys.update({"fine.splitting": "none", **pick.choice(NONLINEAR)})
    keys.update({"coarse.scheme": "", "coarse.splitting": "none", "solver.iterations": 60,
                 "solver.tolerance": 1e-10, "time.steady": "off", "solver.method": ""})
    return keys, "equation.a" if is_system else "equation"


def save_field(pick, lines):
    """The values of 1 + x/2 + y/3 + z/4 in the cells, as plain.npy and in some format."""
    centres = {name: (axis[1:] + axis[:-1]) / 2 for name, axis in lines.items()}
    field = 1 + sum(xarray.DataArray(axis, {name: axis}, name) / (2 + "xyz".index(name))
                    for name, axis in centres.items())
    values = field.transpose(*reversed(lines)).values
    np.save("plain.npy", values)
    suffix = pick.choice(["npy", "npz", "nc", "h5", *["mat", "csv"] * (len(lines) == 2)])
    if suffix == "nc":
        field.isel(x=slice(None, None, -1)).to_dataset(name="k").to_netcdf(
            "k.nc", engine=pick.choice(["scipy", "h5netcdf"]))
    elif suffix == "h5":
        with h5py.File("k.h5", "w") as file:
            file["k"] = values
    else:
        {"npy": np.save, "npz": np.savez_compressed, "csv": np.savetxt,
         "mat": lambda path, k: scipy.io.savemat(path, {"k": k})}[suffix](f"k.{suffix}", values)
    return f"k.{suffix}"


def check_combination(seed):
    pick = random.Random(5000 + seed)
    keys, equation = draw_problem(pick)
    axes = "xyz"[:len(keys["domain.cells"].split())]
    keys[f"{equation}.reaction"] = f"k * ({keys.get(f'{equation}.reaction', 1)})"
    keys[f"{equation}.source"] += " + g(t)"
    words, case = [f"{key}={value}" for key, value in keys.items()], write_case("")
    grid = [word for word in words if word.startswith("domain.")]
    lines = parasplit.open(run(case, *grid, "time.slices=1", "fine.steps=1").folder)
    path = save_field(pick, {axis: lines[axis] for axis in axes})
    plain = run(case, *words, SERIAL, "fields.k=plain.npy", "tables.g=0 0, 0.1 1, 1 0")
    expected = parasplit.open(plain.folder)

    write_case("seconds,power\n0,0\n0.1,1\n1,0\n", "g.csv")
    method = pick.choice(["serial", "parareal", "mgrit", "gmres"])
    words += [f"fields.k={path}", "tables.g=g.csv", f"solver.method={method}", "--restart"]
    first, second = (f"{1 if method == 'serial' else pick.randint(1, 3)}x{pick.randint(1, 2)}"
                     for _ in range(2))
    process = start(command(case, *words, OFTEN, ranks=first))
    await_checkpoints(process, pick.randint(1, 6))
    time.sleep(pick.uniform(0, 0.01))
    kill(process)
    restarted = run(case, *words, ranks=second, threads=pick.randint(1, 2), out="out")
    for name in expected.unknowns:
        assert np.array_equal(np.isnan(restarted.field(name)), np.isnan(expected[name]))
        assert np.nanmax(np.abs(restarted.field(name) - expected[name])) < 1e-7
    assert_same_flows(restarted, plain, 1e-6)
    assert abs(restarted["balance"]) < 1e-6


def test_a_split_reaction_with_a_field_does_not_depend_on_the_lines_before():
    """Short lines have padding, whose stale values must not pass for stiffness."""
    check_combination(32)


@seeds(4, 300)
def test_a_random_combination_survives_a_kill_and_gives_the_sequential_answer(seed):
    check_combination(seed)
