"""Random problems, as overrides of an empty case. `pick` is a seeded random.Random."""


def waves(pick, axes):
    """Each call of the result gives another smooth formula, of the axes or of other names."""
    return lambda names=axes: \
        "sin(1+" + "+".join(f"{pick.uniform(1, 4):.2f}*{name}" for name in names) + ")"


def add_geometry(pick, keys, axes, wave):
    cells = keys["domain.cells"].split()
    keys["domain.cells"] = " ".join(str(max(int(count), 3)) for count in cells)
    keys["domain.periodic"] = " ".join(axis for axis in axes if pick.random() < 0.3)
    for axis in axes:
        keys[f"domain.{axis}"] = pick.choice(["0 1", "0 1", "0 0.13 0.6 1"])
    if len(axes) < 3 and "x" not in keys["domain.periodic"] and pick.random() < 0.4:
        keys["domain.geometry"] = pick.choice(["cylindrical", "spherical"][:3 - len(axes)])
    if "domain.mask" in keys and pick.random() < 0.7:
        keys.update(pick.choice([{"boundary.mask.value": wave(axes + "t")},
                                 {"boundary.mask.type": "robin", "boundary.mask.transfer": "3+x"}]))
    if "x" not in keys["domain.periodic"] and "domain.mask" not in keys and pick.random() < 0.5:
        keys["boundary.spot.where"] = f"x>0.9 && {axes[-1]}>0.5"
        keys.update(pick.choice([{"boundary.spot.value": "1+t"},
                                 {"boundary.spot.type": "neumann", "boundary.spot.flux": "x+t"}]))
    if pick.random() < 0.4:
        point = [pick.choice([0, 0.013]), *(pick.choice([1, pick.random()]) for _ in axes[1:])]
        keys.update({"source.well.at": " ".join(map(str, point)), "source.well.rate": "cos(9*t)"})
    if pick.random() < 0.3:
        ends = sorted(pick.sample(range(1, 30), keys.pop("time.slices")))
        keys.update({"time.end": "", "time.points": " ".join(f"{end}/150" for end in ends)})
    keys["time.steady"] = pick.choice(["off"] * 5 + ["on"])


def random_problem(pick, with_geometry=False):
    dims = pick.choice([1, 2, 2, 2, 3])
    axes = "xyz"[:dims]
    wave = waves(pick, axes)
    layered = pick.random() < 0.4
    varying = "x" if layered else axes
    keys = {
        "domain.cells": " ".join([str(pick.randint(25, 47)),
                                  *(str(pick.randint(2, 13)) for _ in axes[1:])]),
        "equation.diffusion": f"2+{wave(varying)}", "equation.capacity": f"2+{wave(varying)}",
        "equation.reaction": f"1+{wave(varying)}", "equation.initial": wave(),
        "equation.source": pick.choice([wave(axes + "t"), f"exp(t*{wave()})"]),
        "time.slices": pick.randint(1, 9), "time.end": 0.2, "solver.tolerance": 0,
        "solver.method": pick.choice(["parareal", "mgrit", "gmres"]), "solver.coarsening": 2,
        "solver.iterations": pick.randint(0, 3), "solver.window": pick.choice(["", 3, 4]),
        "solver.splitting_check": "off", "output.every": pick.randint(1, 3),
        "output.io": pick.choice(["collective", "independent"])}
    for face in (f"boundary.{axis}{end}" for axis in axes for end in ("min", "max")):
        kind = pick.choice(["dirichlet", "neumann", "robin"][:3 - (layered and "x" != face[9])])
        keys[f"{face}.type"] = kind
        keys[f"{face}.{'value' if kind == 'dirichlet' else 'flux'}"] = wave(axes + "t")
        if kind == "robin":
            keys.update({f"{face}.transfer": f"2+{wave(varying)}", f"{face}.ambient": "t"})
    for section in ("fine", "coarse"):
        keys.update({f"{section}.scheme": pick.choice(["fie", "dr", "hv"]),
                     f"{section}.splitting": pick.choice(["dd", "dimensional", "none"]),
                     f"{section}.strips": pick.randint(1, 3), f"{section}.overlap": 0.083,
                     f"{section}.steps": pick.randint(1, 3)})
    if not layered and pick.random() < 0.4:
        keys["domain.mask"] = f"{wave()}<0.8 || x<0.1"
    if not layered and dims > 1 and pick.random() < 0.5:
        keys.update({"equation.d12": f"0.5*{wave()}", "fine.scheme": "hv"})
    if with_geometry:
        add_geometry(pick, keys, axes, wave)
    return [f"{key}={value}" for key, value in keys.items()]


def random_system(pick):
    dims, names = pick.choice([1, 2, 2, 3]), "abcde"[:pick.choice([2, 2, 3, 5])]
    axes = "xyz"[:dims]
    wave = waves(pick, axes)
    keys = {"domain.cells": " ".join([str(pick.randint(15, 25)),
                                      *(str(pick.randint(3, 6)) for _ in axes[1:])]),
            "time.end": 0.2, "time.slices": pick.randint(2, 6), "fine.steps": pick.randint(2, 5),
            "fine.scheme": pick.choice(["fie", "dr", "hv"]), "solver.tolerance": 1e-9,
            "fine.splitting": pick.choice(["dimensional", "none"]), "solver.splitting_check": "off",
            "boundary.type": "robin", "boundary.transfer": 2, "boundary.ambient": wave(axes + "t")}
    for name in names:
        other, own = pick.choice(names.replace(name, "")), f"equation.{name}"
        keys.update({f"{own}.initial": wave(), f"{own}.diffusion": pick.choice([0, 0.1, 1]),
                     f"{own}.source": f"{wave(other + 'xt')} - u^3"
                                      f" + {pick.choice([1, 1, 300])}*({other} - u)"})
        if pick.random() < 0.4:
            keys.update({f"boundary.{name}.type": "dirichlet",
                         f"boundary.{name}.value": wave("xt")})
        elif keys["fine.splitting"] == "none" and pick.random() < 0.5:
            keys[f"boundary.{name}.flux"] = wave(other)
        if keys["fine.splitting"] == "none":
            keys.update(pick.sample([
                (f"{own}.diffusion", f"4+{wave(other)}"), (f"{own}.v1", f"9*{wave()}"),
                (f"{own}.enthalpy", f"2*u+tanh(u+{other}/4)")], pick.randint(0, 1)))
    keys[f"boundary.{names[0]}.type"], keys[f"boundary.{names[0]}.value"] = "", ""
    if pick.random() < 0.4:
        keys["domain.mask"] = f"{wave()}<0.8 || x<0.1"
    add_geometry(pick, keys, axes, wave)
    return [f"{key}={value}" for key, value in keys.items()]


def random_nonlinear(pick):
    dims = pick.choice([1, 2, 2, 3])
    axes = "xyz"[:dims]
    wave = waves(pick, axes)
    keys = {"domain.cells": " ".join([str(pick.randint(15, 25)),
                                      *(str(pick.randint(3, 7)) for _ in axes[1:])]),
            "equation.initial": wave(), "equation.source": f"{wave(axes + 't')} - u^3",
            "equation.reaction": pick.choice(["1", f"2+{wave('ut')}"]), "time.end": 0.2,
            "time.slices": pick.randint(2, 6), "fine.steps": pick.randint(2, 5),
            "fine.scheme": pick.choice(["fie", "dr", "hv"]), "solver.tolerance": 1e-9,
            "fine.splitting": pick.choice(["dimensional", "none"]), "solver.splitting_check": "off",
            "boundary.type": "robin", "boundary.transfer": 2, "boundary.ambient": wave(axes + "t")}
    if pick.random() < 0.7:
        keys.update(pick.sample([
            ("equation.diffusion", f"4+{wave(axes + 'ut')}"), ("boundary.flux", "-u*abs(u)"),
            ("boundary.transfer", f"3+{wave('ut')}"), ("boundary.xmax.value", wave(axes + "t")),
            pick.choice([("equation.capacity", f"(2+{wave()})*(1+u^2)"),
                         ("equation.enthalpy", "u+tanh(3*u)")])], pick.randint(2, 4)))
        keys["fine.splitting"] = "none"
    if pick.random() < 0.4:
        keys["domain.mask"] = f"{wave()}<0.8 || x<0.1"
    add_geometry(pick, keys, axes, wave)
    if "x" in keys["domain.periodic"]:
        keys.pop("boundary.xmax.value", None)
    return [f"{key}={value}" for key, value in keys.items()]


def random_flow(pick):
    dims = pick.choice([1, 2, 2, 3])
    axes = "xyz"[:dims]
    wave = waves(pick, axes)
    speed, names = pick.choice([2, 2, 60]), pick.choice([axes, axes, axes + "t", axes + "u"])
    keys = {"domain.cells": " ".join([str(pick.randint(15, 25)),
                                      *(str(pick.randint(3, 7)) for _ in axes[1:])]),
            "equation.initial": wave(), "equation.source": wave(axes + "t"), "time.end": 0.1,
            "equation.capacity": f"2+{wave()}", "time.slices": pick.randint(2, 6),
            "fine.steps": pick.randint(2, 5), "fine.scheme": pick.choice(["fie", "dr", "hv"]),
            "solver.tolerance": 1e-9, "solver.splitting_check": "off", "boundary.type": "robin",
            "boundary.transfer": 2, "boundary.ambient": wave(axes + "t"),
            "boundary.xmin.value": wave(axes + "t"), "fine.splitting": "none",
            **{f"equation.v{n + 1}": f"{speed}*{wave(names)}" for n in range(dims)}}
    if speed == 2 and names == axes and pick.random() < 0.5:
        keys["fine.splitting"] = "dimensional"
    if pick.random() < 0.4:
        keys["domain.mask"] = f"{wave()}<0.8 || x<0.1"
    add_geometry(pick, keys, axes, wave)
    if "x" in keys["domain.periodic"]:
        keys.pop("boundary.xmin.value")
    return [f"{key}={value}" for key, value in keys.items()]
