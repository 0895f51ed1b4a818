"""Case files and fields, as people and programs save them."""
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import SERIAL, assert_same_field, run, write_case

CLEAN = """# a plate at 20 °C
[domain]
cells = 12 8
x = -1 1
[equation]
diffusion = 0.001
initial = x - y
[time]
slices = 2
"""


@pytest.mark.parametrize("variant", [
    *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1")),
    *(CLEAN.replace(old, new) for old, new in [
        ("\n", "\r\n"), ("\n", "\r"), (" = ", "\t=\t"), ("\n", "  ; note\n    "), (" =", ":"),
        ("x - y", '"x - y"'), ("-", "\u2212"), (" ", "\u00a0"), ("0.001", "1.0D-3"),
        ("12 8", "12x8"), ("12 8", "12 × 8"), ("12 8", "12, 8"), ("x - y", "x - \n # up\n y"),
        ("x - y", "x \\\n - y"), ("x - y", "x - y" + " + y - y" * 2000)]),
    CLEAN.upper().rstrip()], ids=lambda variant: "")
def test_a_case_reads_the_same_however_it_is_saved(variant):
    assert_same_field(run(write_case(variant, "variant.ini")).u, run(write_case(CLEAN)).u)


def save(name, values):
    if name.endswith(".npy"):
        np.save(name, values)
    elif name.endswith(".h5:/a/k"):
        with h5py.File(name.split(":")[0], "w") as file:
            file.create_dataset("a/k", data=values, compression="gzip")
    else:
        np.savetxt(name, values.reshape(-1, values.shape[-1]) if values.ndim > 1 else values,
                   delimiter="," if name.endswith(".csv") else " ")
    return f"fields.k={name}"


def staircase(cells):
    """Cell values that no flip or transposition preserves, and a formula for them."""
    values = 1 + sum((axis + 1) * index for axis, index in enumerate(np.indices(cells[::-1])[::-1]))
    return values, "1" + "".join(f" + {axis + 1}*floor({count}*{'xyz'[axis]})"
                                 for axis, count in enumerate(cells))


@pytest.mark.parametrize("cells, name, kind", [
    *(((9, 5), "k.npy", kind) for kind in ("<f8", ">f4", "<f2", "<i8", ">i2", "|u1", "fortran")),
    *(((9, 5), "k.h5:/a/k", kind) for kind in ("<f4", ">f8", "<u2")),
    ((9, 5), "k.csv", "f8"), ((9,), "k.txt", "f8"), ((9,), "k.h5:/a/k", "i4"),
    ((9, 5, 3), "k.txt", "f8"), ((9, 5, 3), "k.npy", "fortran"), ((9, 5, 3), "k.h5:/a/k", "f8")])
def test_cell_data_acts_as_its_formula(cells, name, kind):
    values, formula = staircase(cells)
    field = save(name, np.asfortranarray(values) if kind == "fortran" else values.astype(kind))
    words = [f"domain.cells={' '.join(map(str, cells))}", "equation.source=1", "time.slices=2",
             "fine.splitting=dimensional", "fine.scheme=dr", SERIAL]
    from_file = run(write_case(""), *words, field, "equation.diffusion=k", ranks="1x3")
    assert_same_field(from_file.u, run(write_case(""), *words, f"equation.diffusion={formula}").u)


def test_cells_and_nodes_are_averaged_into_each_other():
    case, nodes = write_case(CLEAN), np.random.default_rng(1).uniform(1, 2, (9, 13))

    def averaged(a):
        return (a[1:, 1:] + a[1:, :-1] + a[:-1, 1:] + a[:-1, :-1]) / 4
    assert_same_field(run(case, save("n.npy", nodes), "equation.diffusion=k", ranks="1x2").u,
                      run(case, save("c.npy", averaged(nodes)), "equation.diffusion=k").u)
    assert_same_field(run(case, "fields.k=c.npy", "equation.initial=k", ranks="1x2").u[0],
                      averaged(np.pad(averaged(nodes), 1, "edge")))


def test_paths_start_at_the_case_file_and_may_hold_any_character():
    Path("my models").mkdir()
    Path("my models/k #1; é.csv").write_text("k in W/mK\n" + ("0,001;" * 12 + "\n\n") * 8, "utf-16")
    text = CLEAN.replace("0.001", "k") + '[fields]\nk = "k #1; é.csv"'
    assert_same_field(run(write_case(text, "my models/a.ini")).u, run(write_case(CLEAN)).u)


@pytest.mark.parametrize("snapshot, start", [("/u", 150), ("/u[3]", 30)])
def test_a_run_can_start_from_a_snapshot(snapshot, start):
    words = ["fine.steps=2", "fine.scheme=hv", "fine.splitting=none", SERIAL,
             "solver.linear=direct"]
    run("bracket", *words, out="first")
    rest = run("bracket", *words, f"fields.old=first/solution.h5:{snapshot}",
               "equation.initial=old", f"time.start={start}", "time.end=160",
               f"time.slices={16 - start // 10}", ranks="1x2")
    assert_same_field(rest.u[-1], run("bracket", *words, "time.end=160", "time.slices=16").u[-1])


def with_gap():
    values = np.ones((8, 12))
    values[2, 11] = np.nan
    return values


@pytest.mark.parametrize("name, values, message", [
    ("k.npy", np.ones((12, 8)), "has shape (12, 8), but the grid needs (8, 12) for cells or "
                                "(9, 13) for nodes; it looks transposed"),
    ("k.csv", np.ones((8, 11)), "has shape (8, 11)"),
    ("k.npy", with_gap(), "at x = 0.916667, y = 0.3125 is not finite"),
    ("k.h5:/a/k", with_gap(), "marked as missing"),
    ("k.txt", with_gap(), "k.txt:3: value 12"),
    ("k.npy", np.ones((8, 12), complex), "neither integers nor reals"),
    ("k.h5:/a/k", np.full((8, 12), b"a"), "neither integers nor reals")])
def test_a_bad_field_is_refused(name, values, message):
    result = run(write_case(CLEAN), save(name, values), "equation.diffusion=k", ranks="1x2",
                 status=2)
    assert message in result.message


@pytest.mark.parametrize("name", ["k.npy", "k.h5:/a/k"])
def test_a_cut_file_is_refused(name):
    field, path = save(name, np.ones((8, 12))), Path(name.split(":")[0])
    path.write_bytes(path.read_bytes()[:-30])
    assert path.name in run(write_case(CLEAN), field, ranks="1x2", status=2).message


def test_packed_and_missing_values_of_a_dataset_are_unpacked():
    values, formula = staircase((9, 5))
    with h5py.File("k.nc", "w") as file:
        packed = file.create_dataset("k", data=np.where(values > 15, -99, 2 * values - 6),
                                     dtype="i2")
        packed.attrs.update(scale_factor=0.5, add_offset=3, _FillValue=np.int16(-99))
    words = [write_case(CLEAN), "domain.cells=9 5", "domain.x=0 1"]
    from_file = [*words, "fields.k=k.nc:/k", "equation.diffusion=k"]
    assert "k.nc" in run(*from_file, status=2).message
    mask = f"domain.mask={formula} < 15.5"
    assert_same_field(run(*from_file, mask, ranks="1x2").u,
                      run(*words, mask, f"equation.diffusion={formula}").u)
