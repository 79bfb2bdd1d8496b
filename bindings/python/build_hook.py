"""Builds the shared library with Cargo and puts it in the wheel."""

import json
import os
import re
import shutil
import struct
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

BUILD = ["rustc", "--lib", "--release", "--locked", "--crate-type", "cdylib"]
SUFFIXES = (".so", ".dylib", ".dll")
# Under trlib's own name, the loader would hand our library to all that later asks for trlib 0.4.
PRIVATE_NAME = "_libtrlib"

# From auditwheel's policies: minor versions of glibc that have one, up to that of Debian 12; the
# libraries that all of them allow; and the newest symbols of libgcc that all of them allow.
MANYLINUX_POLICIES = (17, 24, 28, 31, 34, 35, 36)
C_RUNTIME = re.compile(r"(lib(c|m|dl|rt|pthread|util|gcc_s)|ld-linux[\w-]*|ld64)\.so\.\d")
NEWEST_LIBGCC = (4, 7, 0)

# From Mach-O's headers: the processors, and for each load command that has the oldest macOS, where.
MACH_O = b"\xcf\xfa\xed\xfe"
MAC_PROCESSORS = {0x1000007: "x86_64", 0x100000C: "arm64"}
PLACE_OF_VERSION = {0x24: 8, 0x32: 12}


def with_shared_runtime(env: dict[str, str]) -> dict[str, str]:
    """Rustup's musl targets link the C runtime statically, and then can make no shared library."""
    target = ["--target", env["CARGO_BUILD_TARGET"]] if env.get("CARGO_BUILD_TARGET") else []
    command = [env.get("RUSTC", "rustc"), "--print", "cfg", *target]
    if 'target_env="musl"' not in subprocess.check_output(command, env=env, text=True):
        return env
    encoded = "CARGO_ENCODED_RUSTFLAGS"
    flags = env[encoded].split("\x1f") if encoded in env else env.get("RUSTFLAGS", "").split()
    return env | {encoded: "\x1f".join(filter(None, [*flags, "-Ctarget-feature=-crt-static"]))}


def build_library(root: Path) -> Path:
    cargo = shutil.which(os.environ.get("CARGO", "cargo"))
    if cargo is None:
        raise RuntimeError("building trlib needs Rust, and cargo is not on the PATH")
    # A folder of its own, or this and `cargo build` would overwrite each other's library.
    target = root / os.environ.get("CARGO_TARGET_DIR", "target") / "python"
    if (root / "PKG-INFO").exists():
        # An sdist's files all have one old date, so an earlier build would look fresh.
        target = root / "target"
    command = [cargo, *BUILD, f"--target-dir={target}", "--message-format=json-render-diagnostics"]
    # Windows ignores this, and knows a DLL by the name of its file.
    name = f"@rpath/{PRIVATE_NAME}.dylib" if sys.platform == "darwin" else f"{PRIVATE_NAME}.so"
    env = with_shared_runtime(os.environ | {"TRLIB_SONAME": name})
    output = subprocess.run(command, cwd=root, env=env, check=True, stdout=subprocess.PIPE).stdout
    files = [
        Path(file)
        for message in map(json.loads, output.splitlines())
        if message.get("target", {}).get("name") == "trlib"
        for file in message.get("filenames", [])
    ]
    return next(file for file in files if file.suffix in SUFFIXES)


def oldest_glibc(listing: str) -> int | None:
    """The minor version of the oldest manylinux policy that the output of `readelf -dV` fits."""
    libraries = re.findall(r"\(NEEDED\).*\[(.*)\]", listing)
    if not libraries or not all(map(C_RUNTIME.fullmatch, libraries)):
        return None
    needed = 0
    for name in re.findall(r"Name: (\S+)", listing):
        version = tuple(map(int, re.findall(r"\d+", name)))
        if name.startswith("GLIBC_2."):
            needed = max(needed, version[1])
        elif name == "GLIBC_ABI_DT_RELR":
            needed = max(needed, 36)
        elif not (name.startswith("GCC_") and version <= NEWEST_LIBGCC):
            return None
    return next((minor for minor in MANYLINUX_POLICIES if minor >= needed), needed)


def macos_tag(library: bytes) -> str:
    """From the library itself. Python's own platform may be universal2, or for another macOS."""
    processor, commands = struct.unpack_from("<4xI8xI", library)
    start = 32
    for _ in range(commands):
        kind, size = struct.unpack_from("<II", library, start)
        if kind in PLACE_OF_VERSION:
            minor, major = struct.unpack_from("<xBH", library, start + PLACE_OF_VERSION[kind])
            # From macOS 11 on, pip accepts no minor version but 0.
            return f"macosx_{major}_{minor if major < 11 else 0}_{MAC_PROCESSORS[processor]}"
        start += size
    raise RuntimeError("the library does not say which macOS it needs")


def platform_tag(library: Path) -> str:
    """manylinux if the library is seen to qualify; else a tag that promises only this machine."""
    if (content := library.read_bytes()).startswith(MACH_O):
        return macos_tag(content)
    local = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if not local.startswith("linux_") or shutil.which("readelf") is None:
        return local
    command, english = ["readelf", "-dVW", str(library)], os.environ | {"LC_ALL": "C"}
    listing = subprocess.run(command, env=english, check=False, capture_output=True, text=True)
    minor = oldest_glibc(listing.stdout)
    tag = local.replace("linux", f"manylinux_2_{minor}")
    return tag if minor is not None and tag in platform_tags() else local


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        library = build_library(root)
        name = f"trlib/{PRIVATE_NAME}{library.suffix}"
        if version == "editable":
            shutil.copy(library, root / "bindings/python" / name)
        else:
            build_data["force_include"][str(library)] = name
        # With ctypes, one wheel serves every version of Python.
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(library)}")
