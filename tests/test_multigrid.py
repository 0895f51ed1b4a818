"""Our multigrid against a direct solve, on problems that are chosen to be hard for it."""
import random

import numpy as np
import pytest
from harness import SERIAL, run, seeds, write_case

AGGREGATION, DIRECT = "solver.linear=aggregation", "solver.linear=direct"


def error_of(result, exact):
    """Over how much u varies."""
    assert np.array_equal(np.isnan(result.u), np.isnan(exact.u))
    return np.nanmax(np.abs(result.u - exact.u)) / (np.nanmax(exact.u) - np.nanmin(exact.u))


def blocks(generator, cells, edge):
    """Uniform numbers that are the same within blocks of `edge` cells."""
    values = generator.random([count // edge + 1 for count in cells])
    return values[np.ix_(*(np.arange(count) // edge for count in cells))]


def rough_problem(seed):
    pick, generator = random.Random(seed), np.random.default_rng(seed)
    dims = pick.choice([2, 3])
    axes = "xyz"[:dims]
    cells = [pick.randint(9, 90 if dims == 2 else 25) for _ in axes]
    inside = blocks(generator, cells, pick.choice([1, 2, 5])) < pick.choice([0.4, 0.7, 0.95, 1, 1])
    conductivity = pick.choice([1e1, 1e4, 1e8]) ** -blocks(generator, cells, pick.choice([1, 3, 8]))
    for axis in range(dims):  # walls of one cell, which block or carry the heat
        if pick.random() < 0.5:
            np.moveaxis(conductivity, axis, 0)[pick.randrange(cells[axis])] = pick.choice([1e-8, 1])
    inside[(0,) * dims] = True
    np.save("inside.npy", inside.T)
    np.save("k.npy", conductivity.T)
    keys = {
        "fields.inside": "inside.npy", "fields.k": "k.npy", "domain.mask": "inside",
        "domain.cells": " ".join(map(str, cells)), "domain.x": pick.choice(["0 1", "0 1", "0 30"]),
        "domain.periodic": " ".join(axis for axis in axes if pick.random() < 0.2),
        "equation.diffusion": "k", "equation.capacity": pick.choice(["1", "1+999*(y>0.5)"]),
        "equation.initial": f"{pick.choice([0, 300])}+sin(9*y)",
        "equation.source": "exp(-20*(y-t)^2)*cos(5*x)", "time.slices": 3,
        "time.end": pick.choice([0.01, 1, 1000]), "fine.steps": 4, "fine.splitting": "none",
        "fine.scheme": pick.choice(["hv", "hv", "fie", "dr"]), "solver.method": "serial"}
    keys.update(pick.choice([{"boundary.type": "neumann"}, {"boundary.value": "1+y"},
                             {"boundary.type": "robin", "boundary.transfer": "0.01"}]))
    if dims == 2 and "x" not in keys["domain.periodic"] and pick.random() < 0.3:
        keys["domain.geometry"] = "cylindrical"
    if pick.random() < 0.25:
        keys.update({"time.steady": "on", "equation.reaction": pick.choice([1e-4, 1])})
    return [f"{key}={value}" for key, value in keys.items()]


@seeds(20, 400)
def test_a_random_rough_problem_agrees_with_a_direct_solve(seed):
    words, case = rough_problem(seed), write_case("")
    tight = ["solver.tolerance=1e-9"] if seed % 3 == 0 else []
    simd = ["solver.simd=portable"] if seed % 5 == 0 else []
    result = run(case, *words, *tight, *simd, AGGREGATION, ranks=f"1x{[1, 1, 2, 5][seed % 4]}",
                 threads=1 + seed % 2)
    assert result["fine"]["solver"] == "aggregation" and not result["multigrid"]["fell_back"]
    assert error_of(result, run(case, *words, *tight, DIRECT)) < (1e-8 if tight else 1e-4)


SMALL = ["domain.cells=36 24 24", "time.slices=4", "time.end=0.2", "fine.steps=3"]


@pytest.mark.parametrize("method", ["parareal", "mgrit", "gmres"])
def test_every_method_in_time_converges_over_it(method):
    words = [*SMALL, "domain.cells=24 12 12", "fine.scheme=hv", "fine.splitting=none"]
    result = run("blocks", *words, f"solver.method={method}", "coarse.splitting=none",
                 "solver.tolerance=1e-8", AGGREGATION, ranks="2x2")
    assert result["coarse"]["solver"] == "aggregation"
    assert error_of(result, run("blocks", *words, SERIAL, DIRECT)) < 1e-7


def test_it_is_the_default_on_rough_problems_and_takes_as_few_iterations_on_many_ranks():
    words = [*SMALL, "domain.cells=96 24 24", "domain.x=0 4", SERIAL]
    alone, shared = (run("blocks", *words, ranks=ranks) for ranks in ("1x1", "1x16"))
    assert alone["fine"]["solver"] == "aggregation" and error_of(shared, alone) < 1e-4
    assert shared["multigrid"]["iterations"] <= 1.2 * alone["multigrid"]["iterations"] < 9


def test_boxes_stay_whole_beside_the_edge_of_a_mask():
    """Where they broke up, a solve took four times as many iterations."""
    result = run("part", "domain.cells=540 450", "time.steady=on", "boundary.ymax.value=150",
                 AGGREGATION)
    assert result["multigrid"]["iterations"] < 7


def test_islands_of_a_few_nodes_are_solved_too():
    """Each is a mode that the smoother cannot see, and that would stall the iteration."""
    words = ["domain.cells=72 60",
             "domain.mask=mod(x, 1/18) < 1/72 && mod(y, 0.05) < 1/60 || x<0.2",
             "boundary.type=neumann", "equation.reaction=1e-3*(1+99*x*y)", "equation.source=y",
             "time.steady=on"]
    result = run(write_case(""), *words, AGGREGATION)
    assert result["multigrid"]["iterations"] < 8
    assert error_of(result, run(write_case(""), *words, DIRECT)) < 1e-7


def test_steps_that_adapt_keep_their_accuracy():
    words = [*SMALL, "domain.cells=24 12 12", "fine.steps=", "solver.accuracy=1e-4"]
    result = run("blocks", *words, AGGREGATION)
    assert error_of(result, run("blocks", *words, "solver.accuracy=1e-6", DIRECT)) < 1e-4


@pytest.mark.parametrize("ranks", ["1x1", "1x2"])
def test_a_stalled_solve_is_handed_over_and_says_so(ranks):
    """The contrast is beyond the range of single precision."""
    words = ["domain.cells=40 30", "equation.diffusion=if(x<0.5, 1e-25, 1e25)", "time.slices=2",
             "equation.capacity=if(x<0.5, 1e-25, 1e25)", "equation.initial=sin(3*x)*y",
             "fine.splitting=none", "fine.steps=3", "time.end=0.01", SERIAL]
    result = run(write_case(""), *words, AGGREGATION, ranks=ranks)
    assert result["multigrid"]["fell_back"] and "the multigrid stalled" in result.done.stderr
    assert error_of(result, run(write_case(""), *words, DIRECT)) < 1e-8


@pytest.mark.parametrize("words, cause", [
    (["boundary.type=neumann", "equation.source=1"], "there is no steady state"),
    (["equation.reaction=-100", "equation.source=1"], "no stable steady state")])
def test_a_missing_steady_state_is_named(words, cause):
    result = run(write_case(""), "domain.cells=40 30", "equation.diffusion=1+x*y",
                 "time.steady=on", *words, AGGREGATION, status=3)
    assert cause in result.message


@pytest.mark.parametrize("words", [
    ["boundary.type=neumann", "equation.initial=x", "equation.source=cos(pi*x)"],
    ["equation.reaction=-15", "equation.source=1"]])
def test_an_insulated_or_a_growing_body_settles(words):
    words = ["domain.cells=40 30", "equation.diffusion=1+x*y", "time.steady=on", *words]
    case = write_case("")
    assert error_of(run(case, *words, AGGREGATION), run(case, *words, DIRECT)) < 1e-6
