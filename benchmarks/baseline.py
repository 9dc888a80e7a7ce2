"""An earlier revision's code, to measure beside this one's in the same run."""

import os
import shutil
import subprocess
from pathlib import Path


def unpacked(revision: str, folder: Path) -> Path:
    archive = folder / "baseline.zip"
    subprocess.run(["git", "archive", "-o", archive, revision], cwd=Path(__file__).parents[1], check=True)
    shutil.unpack_archive(archive, folder / "baseline")
    return folder / "baseline"


def environment_of(checkout: Path | None) -> dict[str, str]:
    """In which Python imports that checkout's code, or else this one's."""
    return os.environ | ({"PYTHONPATH": f"{checkout}{os.pathsep}{checkout / 'adapters'}"} if checkout else {})
