"""Builds the shared library with Cargo and puts it in the wheel."""

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUILD = ["rustc", "--release", "--locked", "--crate-type", "cdylib"]
SUFFIXES = (".so", ".dylib", ".dll")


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
    output = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout
    files = [
        Path(file)
        for message in map(json.loads, output.splitlines())
        if message.get("target", {}).get("name") == "trlib"
        for file in message.get("filenames", [])
    ]
    return next(file for file in files if file.suffix in SUFFIXES)


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        library = build_library(root)
        name = f"trlib/_libtrlib{library.suffix}"
        if version == "editable":
            shutil.copy(library, root / "bindings/python" / name)
        else:
            build_data["force_include"][str(library)] = name
        # With ctypes, one wheel serves every version of Python.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
