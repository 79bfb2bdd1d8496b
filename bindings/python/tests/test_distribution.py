"""The package as pip installs it: its name, its tag, and its manners towards other libraries."""

import importlib.metadata
import importlib.util
import json
import os
import runpy
import struct
import subprocess
import sys
from pathlib import Path

import pytest
import trlib
from packaging.tags import mac_platforms

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

# The loader binds SLEQP to whichever library first took the name libtrlib.so.0.4.
BESIDE_CASADI = """
import ctypes, json, sys

def use_casadi():
    import casadi
    x = casadi.SX.sym("x", 2)
    problem = {"x": x, "f": (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2}
    options = {"sleqp": {"tr_solver": "Trlib"}}
    found["casadi"] = casadi.nlpsol("s", "sleqp", problem, options)(x0=[-1.2, 1])["x"].elements()

def use_trlib():
    import trlib
    found["trlib"] = list(trlib.solve([[-2, 0], [0, 1]], [3, 16], 5).step)

def file_behind(library):
    address = ctypes.cast(ctypes.CDLL(library).trlib_krylov_min, ctypes.c_void_p).value
    for line in open("/proc/self/maps"):
        low, high = (int(bound, 16) for bound in line.split()[0].split("-"))
        if low <= address < high:
            return line.split(maxsplit=5)[5].strip()

found = {}
for name in sys.argv[2:]:
    globals()["use_" + name]()
found["bound"] = file_behind(sys.argv[1])
print("\\nfound", json.dumps(found), flush=True)
"""


@pytest.fixture
def hook():
    return runpy.run_path(str(Path(__file__).parents[1] / "build_hook.py"))


def test_the_notices_are_installed():
    names = {file.name for file in importlib.metadata.files("trlib-rs")}
    assert {"LICENSE", "NOTICES"} <= names


def test_the_version_is_the_distribution_s():
    assert trlib.__version__ == importlib.metadata.version("trlib-rs")


@linux
@pytest.mark.parametrize("order", [("trlib", "casadi"), ("casadi", "trlib")])
def test_casadi_keeps_its_own_trlib(order):
    casadi = Path(importlib.util.find_spec("casadi").origin).parent.resolve()
    command = [sys.executable, "-c", BESIDE_CASADI, casadi / "libsleqp.so", *order]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    found = json.loads(output.split("\nfound")[1].splitlines()[0])
    assert Path(found["bound"]).parent == casadi
    assert found["casadi"] == pytest.approx([1, 1], abs=1e-4)
    assert found["trlib"] == pytest.approx([-3, -4])


@pytest.mark.parametrize(
    ("libraries", "versions", "minor"),
    [
        ("libc.so.6 libgcc_s.so.1", "GLIBC_2.2.5 GCC_4.2.0", 17),
        ("libc.so.6 ld-linux-x86-64.so.2", "GLIBC_2.33 GLIBC_2.4", 34),
        ("libc.so.6", "GLIBC_2.28 GLIBC_ABI_DT_RELR", 36),
        ("libc.so.6", "GLIBC_2.39", 39),
        ("libc.so.6", "GLIBC_2.28 GLIBC_PRIVATE", None),
        ("libc.so.6 libgcc_s.so.1", "GLIBC_2.17 GCC_12.0.0", None),
        ("libc.so.6 libunwind.so.8", "GLIBC_2.17", None),
        ("libc.musl-x86_64.so.1", "", None),
        ("", "", None),
    ],
)
def test_a_wheel_is_manylinux_only_if_its_library_qualifies(hook, libraries, versions, minor):
    lines = [f" 0x01 (NEEDED)  Shared library: [{name}]" for name in libraries.split()]
    lines += [f"  0x0030:   Name: {name}  Flags: none  Version: 2" for name in versions.split()]
    assert hook["oldest_glibc"]("\n".join(lines)) == minor


@pytest.mark.parametrize(
    ("processor", "command", "macos", "tag"),
    [
        (0x100000C, (0x32, 24, 1, 0x0B0000, 0, 0), (11, 0), "macosx_11_0_arm64"),
        (0x100000C, (0x32, 24, 1, 0x0E0501, 0, 0), (14, 5), "macosx_14_0_arm64"),
        (0x1000007, (0x24, 16, 0x0A0C00, 0), (10, 12), "macosx_10_12_x86_64"),
    ],
)
def test_pip_accepts_the_tag_of_a_mac_library(hook, tmp_path, processor, command, macos, tag):
    words = (0xFEEDFACF, processor, 0, 6, 2, 0, 0, 0, 0x1B, 24, 0, 0, 0, 0, *command)
    library = tmp_path / "library.dylib"
    library.write_bytes(struct.pack(f"<{len(words)}I", *words))
    assert hook["platform_tag"](library) == tag
    assert tag in mac_platforms(macos, tag.split("_", 3)[3])


@pytest.mark.parametrize("variable", ["RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS"])
def test_rustc_can_make_a_shared_library_for_musl(hook, variable):
    target = "x86_64-unknown-linux-musl"
    env = hook["with_shared_runtime"](os.environ | {"CARGO_BUILD_TARGET": target, variable: "-g"})
    flags = env["CARGO_ENCODED_RUSTFLAGS"].split("\x1f")
    command = ["rustc", "-", "--print=file-names", "--crate-type=cdylib", "--target", target]
    names = subprocess.run([*command, *flags], input="", capture_output=True, text=True, check=True)
    assert names.stdout.strip().endswith(".so") and "-g" in flags
