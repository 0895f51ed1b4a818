"""The build backend for pip (PEP 517). make builds; this only packs the result as a wheel.

Settings for make come from the environment, as in MPICC=mpicc.mpich pip install ."""
import base64
import hashlib
import io
import os
import re
import subprocess
import sysconfig
import tarfile
import zipfile
from pathlib import Path

VERSION = re.findall(r'PARASPLIT_VERSION "(.*)"', Path("include/parasplit.h").read_text())[0]
NAME = f"parasplit-{VERSION}"
BUILD = Path(os.environ.get("BUILD", "build"))
METADATA = f"""Metadata-Version: 2.1
Name: parasplit
Version: {VERSION}
Summary: Space-time parallel solver for heat and reaction-diffusion problems
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
Provides-Extra: all
Requires-Dist: h5py; extra == "all"
Requires-Dist: matplotlib>=3.6; extra == "all"
Requires-Dist: xarray; extra == "all"
""".encode()


def make(target: str) -> None:
    if subprocess.run(["make", "-s", f"-j{len(os.sched_getaffinity(0))}", target]).returncode:
        raise SystemExit("make failed; docs/installing.md lists the libraries that it needs")


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
    return f"{name},sha256={digest.decode()},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    make("all")
    tag = "py3-none-" + re.sub(r"\W", "_", sysconfig.get_platform())
    files = {f"parasplit/{path.name}": path.read_bytes()
             for path in sorted(Path("src/python/parasplit").glob("*.*"))}
    files["parasplit/libparasplit.so"] = (BUILD / "libparasplit.so").read_bytes()
    files[f"{NAME}.data/scripts/parasplit"] = (BUILD / "parasplit").read_bytes()
    files[f"{NAME}.dist-info/METADATA"] = METADATA
    files[f"{NAME}.dist-info/WHEEL"] = \
        f"Wheel-Version: 1.0\nGenerator: parasplit\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = f"{NAME}.dist-info/RECORD"
    files[record] = "".join([*map(record_line, files, files.values()), f"{record},,\n"]).encode()
    with zipfile.ZipFile(Path(wheel_directory, f"{NAME}-{tag}.whl"), "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if "/scripts/" in name else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED, 1)
    return f"{NAME}-{tag}.whl"


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    """The tarball of `make dist`, with the metadata."""
    make("dist")
    name, metadata = f"{NAME}.tar.gz", tarfile.TarInfo(f"{NAME}/PKG-INFO")
    metadata.size = len(METADATA)
    with tarfile.open(BUILD / name) as source, \
            tarfile.open(Path(sdist_directory, name), "w:gz") as target:
        for member in source:
            target.addfile(member, source.extractfile(member))
        target.addfile(metadata, io.BytesIO(METADATA))
    return name
