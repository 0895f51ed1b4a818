"""Fields in the formats of other programs, written by those programs."""
import random
import struct
import zlib
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas
import pytest
import scipy.io
import xarray
from harness import PROGRAM, ROOT, assert_same_field, execute, run, seeds, write_case
from osgeo import gdal
from PIL import Image

gdal.UseExceptions()
CASE = """[domain]
x = 100 160
y = 200 260
cells = 6 6
[equation]
initial = k
[boundary]
type = neumann
[time]
slices = 1
[fine]
steps = 1
"""
X, Y = 105 + 10 * np.arange(6.0), 205 + 10 * np.arange(6.0)
K = np.add.outer(20 * np.arange(6), np.arange(6)**2 + 1)  # square, so only its values show a turn
SOLID = ["domain.cells=6 6 3"]
K3 = np.add.outer([0, 1000, 3000], K)


def initial(source, *words, **options):
    return run(write_case(CASE), f"fields.k={source}", *words, **options).u[0]


def at_nodes(cells):
    for axis in range(cells.ndim):
        padded = np.moveaxis(np.concatenate(
            [cells.take([0], axis), cells, cells.take([-1], axis)], axis), axis, 0)
        cells = np.moveaxis((padded[1:] + padded[:-1]) / 2, 0, axis)
    return cells


def refusal(source, *words):
    return run(write_case(CASE), f"fields.k={source}", *words, status=2).message


def raster(driver, values=K, kind=gdal.GDT_Float32, place=(100, 10, 0, 260, 0, -10), options=(),
           mark=None, scale=None, **metadata):
    bands = values.reshape(-1, *values.shape[-2:])
    memory = gdal.GetDriverByName("MEM").Create("", *bands.shape[:0:-1], len(bands), kind)
    memory.SetGeoTransform(place)
    memory.SetMetadata(metadata)
    for number, band in enumerate(bands, 1):
        memory.GetRasterBand(number).WriteArray(band[::-1])
    if mark is not None:
        memory.GetRasterBand(1).SetNoDataValue(mark)
    if scale:
        memory.GetRasterBand(1).SetScale(scale[0])
        memory.GetRasterBand(1).SetOffset(scale[1])
    gdal.GetDriverByName(driver).CreateCopy("k", memory, options=list(options))


def netcdf(form, order=("y", "x"), **encoding):
    data = xarray.DataArray(K * 1.0, {"y": Y, "x": X}, ("y", "x"), "k")[::-1].transpose(*order)
    data.expand_dims("time").to_netcdf("k", format=form, encoding={"k": encoding})


def unsigned(form):
    with netCDF4.Dataset("k", "w", format=form) as file:
        variable = file.createVariable("k", "i1", [file.createDimension(name, 6) for name in "yx"])
        variable[:] = (2 * K).astype("u1").view("i1")
        variable.setncatts({"_Unsigned": "true", "scale_factor": 0.5})


def image(form, mode="L", **options):
    picture = Image.fromarray(K[::-1].astype("u2" if mode == "I;16" else "u1"))
    if mode == "P":
        picture = Image.fromarray(255 - K[::-1].astype("u1"))
        picture.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    (picture if mode in ("P", "I;16") else picture.convert(mode)).save("k", form, **options)


def matlab_7_3(values):
    """No free program writes it, so this follows MATLAB's layout."""
    with h5py.File("k", "w", userblock_size=512) as file:
        file.create_dataset("K", data=values.T).attrs["MATLAB_class"] = np.bytes_("double")
    with open("k", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def archive(save, values):
    with open("k", "wb") as file:
        save(file, x=X, y=Y, k=values, names=["rock"])


def points():
    table = xarray.DataArray(K, {"y": Y, "x": X}, ("y", "x"), "k").to_dataframe().reset_index()
    table.sample(frac=1, random_state=1).to_csv("k")


def stack():
    first, *rest = (Image.fromarray(page[::-1].astype("u2")) for page in K3)
    first.save("k", "TIFF", save_all=True, append_images=rest)


PACKED = {"dtype": "i2", "scale_factor": 0.5, "add_offset": 7, "_FillValue": -999}
FLAT = {
    "esri": lambda: raster("AAIGrid"), "xyz": lambda: raster("XYZ"),
    "xyz-header": lambda: raster("XYZ", options=["ADD_HEADER_LINE=YES"]),
    "geotiff": lambda: raster("GTiff"), "cog": lambda: raster("COG"),
    "geotiff-packed": lambda: raster("GTiff", 14 - 2 * K, gdal.GDT_Int16, scale=(-0.5, 7),
                                     options=["ENDIANNESS=BIG", "BIGTIFF=YES", "BLOCKYSIZE=4"]),
    "geotiff-points": lambda: raster("GTiff", AREA_OR_POINT="Point"),
    "geotiff-south-up": lambda: raster("GTiff", K[::-1], place=(100, 10, 0, 200, 0, 10)),
    "geotiff-tiles": lambda: raster("GTiff", np.pad(K, 13), place=(-30, 10, 0, 390, 0, -10),
                                    options=["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16",
                                             "COMPRESS=DEFLATE", "PREDICTOR=3"]),
    "netcdf-gdal": lambda: raster("netCDF"),
    "netcdf3": lambda: netcdf("NETCDF3_CLASSIC", **PACKED),
    "netcdf3-turned": lambda: netcdf("NETCDF3_64BIT", ("x", "y")),
    "netcdf4": lambda: netcdf("NETCDF4", ("x", "y"), zlib=True, **PACKED),
    "netcdf3-unsigned": lambda: unsigned("NETCDF3_CLASSIC"),
    "netcdf4-unsigned": lambda: unsigned("NETCDF4_CLASSIC"),
    **{f"{form}-{mode}": lambda form=form, mode=mode: image(form, mode)
       for form in ("png", "tiff") for mode in ("L", "I;16", "P", "RGBA")},
    "tiff-lzw": lambda: image("tiff", "RGB", compression="tiff_lzw"),
    "matlab5": lambda: scipy.io.savemat("k", {"K": K * 1.0, "note": "rock"}, appendmat=False),
    "matlab7": lambda: scipy.io.savemat("k", {"K": K.astype("i2")}, False, do_compression=True),
    "matlab7.3": lambda: matlab_7_3(K),
    "npz": lambda: archive(np.savez, K),
    "npz-fortran": lambda: archive(np.savez_compressed, np.asfortranarray(K)),
    "pandas": lambda: pandas.DataFrame(K).to_csv("k"),
    "pandas-no-index": lambda: pandas.DataFrame(K).to_csv("k", index=False),
    "pandas-names": lambda: pandas.DataFrame(K, columns=list("abcdef")).to_csv("k", sep=";"),
    "pandas-pivot": lambda: pandas.DataFrame(K, Y, X)[::-1].to_csv("k"),
    "pandas-points": points,
    "gslib": lambda: np.savetxt("k", K.ravel(), header="rock\n1\nk", comments="")}
DEEP = {
    "pages": stack, "bands": lambda: raster("GTiff", K3, options=["INTERLEAVE=BAND"]),
    "pixels": lambda: raster("GTiff", K3),
    "matlab5": lambda: scipy.io.savemat("k", {"K": K3.transpose(1, 2, 0)}, False),
    "matlab7": lambda: scipy.io.savemat("k", {"K": K3.transpose(1, 2, 0)}, False,
                                        do_compression=True),
    "matlab7.3": lambda: matlab_7_3(K3.transpose(1, 2, 0)),
    "npz": lambda: archive(np.savez_compressed, K3),
    "gslib": lambda: np.savetxt("k", K3.ravel(), header="rock\n1 6 6 3\nk", comments="")}


@pytest.mark.parametrize("name", FLAT)
def test_a_file_is_known_by_its_content_and_lies_the_right_way(name):
    FLAT[name]()
    assert_same_field(initial("k", ranks="1x2"), at_nodes(K))


@pytest.mark.parametrize("name", DEEP)
def test_each_rank_reads_its_part_of_a_solid(name):
    DEEP[name]()
    assert_same_field(initial("k", *SOLID, ranks="1x3"), at_nodes(K3))


@pytest.mark.parametrize("compressed", [False, True])
def test_blocks_of_a_matlab_file_lie_where_they_belong(compressed):
    scipy.io.savemat("k", {"row": K[:1], "rows": K, "K": K3 * 1.0}, False,
                     do_compression=compressed)
    line = ["domain.cells=6", "domain.y="]
    assert_same_field(initial("k:row", *line, ranks="1x3"), at_nodes(K[0]))
    assert_same_field(initial("k:rows[4]", *line, ranks="1x3"), at_nodes(K[4]))
    assert_same_field(initial("k:K[1]", ranks="1x3"), at_nodes(K3[1].T))


def test_an_index_picks_a_layer():
    stack()
    assert "adding [0] or [-1]" in refusal("k")
    assert_same_field(initial("k[-1]"), at_nodes(K3[-1]))
    assert "has 3 snapshots" in refusal("k[3]")


def test_variables_are_named_when_there_is_a_choice():
    archive(np.savez, K)
    assert "has no variable q; it has x, y, k, names" in refusal("k:q")
    assert "neither integers nor reals" in refusal("k:names")
    np.savez("two.npz", porosity=K, storage=2 * K)
    assert "several variables that fit: porosity, storage" in refusal("two.npz")
    assert_same_field(initial("two.npz:storage"), at_nodes(2 * K))


@seeds(6, 100)
def test_a_linear_field_is_resampled_exactly(seed):
    """Onto a graded grid, from uneven points that are finer here and coarser there."""
    pick = random.Random(seed)
    y, x = (np.sort([low - 30, low - 20, low + 80, low + 90, *(
        pick.uniform(low, low + 60) for _ in range(pick.choice([0, 5, 90])))])
        [::pick.choice([1, -1])] for low in (200, 100))
    xarray.DataArray(np.add.outer(3 * y, x), {"y": y, "x": x}, ("y", "x"), "k").to_netcdf(
        "k", format=pick.choice(["NETCDF3_CLASSIC", "NETCDF4"]))
    words = [write_case(CASE), "domain.cells=", "domain.spacing=2 9", "domain.x=100 113 160",
             "equation.initial=sin(x + y)", f"domain.refine={pick.choice([1, 2])}", "time.end=0.01"]
    assert_same_field(
        run(*words, "fields.k=k", "equation.diffusion=k", ranks=f"1x{pick.randint(1, 3)}").u,
        run(*words, "equation.diffusion=3*y + x").u, 1e-9)


def test_a_finer_file_gives_the_mean_of_each_cell():
    fine = np.random.default_rng(1).uniform(1, 9, (18, 18))
    raster("GTiff", fine, gdal.GDT_Float64, (100, 10 / 3, 0, 260, 0, -10 / 3))
    assert_same_field(initial("k"), at_nodes(fine.reshape(6, 3, 6, 3).mean(axis=(1, 3))))


def test_a_refined_grid_keeps_the_cells_of_a_map():
    raster("AAIGrid")
    assert_same_field(initial("k", "domain.refine=2"), at_nodes(np.kron(K, np.ones((2, 2)))))


def test_a_solution_starts_a_run_on_another_grid():
    run(write_case(CASE), "equation.initial=x + 3*y", "time.end=1e-9", out="first")
    nodes = np.linspace(0, 60, 10)
    assert initial("first/solution.h5", "domain.cells=9 9")[1:-1, 1:-1] \
        == pytest.approx(np.add.outer(3 * nodes, nodes)[1:-1, 1:-1] + 700)


@pytest.mark.parametrize("driver", ["AAIGrid", "GTiff", "netCDF"])
def test_missing_values_may_lie_only_outside_the_mask(driver):
    raster(driver, np.where(K > 120, -1e30, 7), mark=-1e30)
    assert "x = 155, y = 255 is not finite, or is marked as missing" in refusal("k")
    assert "the field k has missing values" in refusal("k", "domain.mask=x > 110")
    for cells in "6 6", "15 9":
        u = initial("k", "domain.mask=y < 246", f"domain.cells={cells}")
        assert np.nanmin(u) == pytest.approx(7) == np.nanmax(u)


def test_a_map_must_reach_over_the_body():
    raster("GTiff")
    assert "x spans 105 to 155, but the grid's spans 100 to 180" in refusal("k", "domain.x=100 180")
    wider = initial("k", "domain.x=100 180", "domain.cells=8 6", "domain.mask=x < 160")
    assert_same_field(wider[:, :7], at_nodes(K))


def huge_png():
    image("png")
    head = b"IHDR" + struct.pack(">II", 900000, 900000) + Path("k").read_bytes()[24:29]
    whole = Path("k").read_bytes()
    Path("k").write_bytes(whole[:12] + head + struct.pack(">I", zlib.crc32(head)) + whole[33:])


def squeezed():
    with h5py.File("k", "w") as file:
        file.create_dataset("k", data=np.zeros((6, 6)), compression="lzf")


@pytest.mark.parametrize("make, message", [
    (lambda: Image.new("RGB", (6, 6), (9, 8, 7)).save("k", "png"), "colours, such as (9, 8, 7)"),
    (lambda: Image.new("LA", (6, 6)).save("k", "png"), "marked as missing"),
    (lambda: image("jpeg"), "a JPEG image, which cannot be read; save it as PNG"),
    (lambda: raster("GTiff", place=(100, 10, 1, 260, 1, -10)), "rotated"),
    (lambda: np.savetxt("k", np.random.default_rng(1).random((30, 3))), "scattered"),
    (lambda: Path("k").write_text("ncols 2000000000\nnrows 9\nxllcorner 0\n1 2"), "but 2 values"),
    (huge_png, "has shape (900000, 900000)"), (squeezed, "filter lzf")])
def test_what_cannot_be_read_is_named(make, message):
    make()
    assert message in refusal("k")


@pytest.mark.parametrize("name", ["esri", "geotiff", "netcdf3", "netcdf4", "png-L", "tiff-lzw",
                                  "matlab5", "matlab7", "npz", "gslib"])
def test_a_file_that_is_cut_short_is_refused_or_still_whole(name):
    FLAT[name]()
    whole = Path("k").read_bytes()
    for length in 20, len(whole) // 2, len(whole) - 30:
        Path("k").write_bytes(whole[:length])
        result = run(write_case(CASE), "fields.k=k", status=None)
        if result.done.returncode:
            assert result.done.returncode == 2 and "k" in result.message
        else:
            assert_same_field(result.u[0], at_nodes(K))


@pytest.mark.optional
def test_a_build_without_a_library_names_its_package():
    execute("make", "-C", ROOT, "-j2", "BUILD=build/bare", "CFLAGS=-O0", "LIBPNG=", "LIBZIP=",
            "LIBTIFF=libabsent.so", "build/bare/parasplit")
    for name, package in ("png-L", "libpng-dev"), ("npz", "libzip-dev"), ("cog", "libtiff-dev"):
        FLAT[name]()
        assert f"install {package}" in execute(ROOT / "build/bare/parasplit", "check",
                                               write_case(CASE), "fields.k=k", status=2).stderr


@pytest.mark.unsanitized
def test_check_and_the_preview_show_how_a_file_was_understood():
    raster("GTiff")
    words = [write_case(CASE), "fields.k=k"]
    assert ("k: GeoTIFF, 6 x 6; x from 105 to 155, y from 255 down to 205; taken as cells; "
            "values from 1 to 126") in execute(PROGRAM, "check", *words).stdout
    assert "averaged over each cell" in execute(PROGRAM, "check", *words, "domain.cells=4 4").stdout
    execute(ROOT / "run/plot", *words)
    with_field = Image.open("case.preview.png").width
    execute(ROOT / "run/plot", words[0], "equation.initial=0")
    assert with_field > 1.3 * Image.open("case.preview.png").width
