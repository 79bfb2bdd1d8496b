"""Stands in for SciPy's build tool, so that `pip download` does not compile SciPy to learn its name."""

from pathlib import Path


def prepare_metadata_for_build_wheel(
    metadata_directory: str, config_settings: object = None
) -> str:
    folder = Path(metadata_directory) / "scipy.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_bytes(Path("PKG-INFO").read_bytes())
    return folder.name
