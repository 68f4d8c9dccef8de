"""The two copies of georectify, and how to start each."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from comparison.folders import BUILD, ROOT

# A fixed width for the help, and no datum grids that may come and go with the network.
SETTINGS = {"COLUMNS": "100", "PROJ_NETWORK": "OFF"}


@dataclass(frozen=True)
class Side:
    name: str
    home: Path  # the folder that georectify must be imported from
    flags: tuple[str, ...] = ()
    import_path: tuple[Path, ...] = ()

    def python(self, arguments: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
        import_path = os.pathsep.join(map(str, (*self.import_path, ROOT)))
        return subprocess.run(
            [sys.executable, *self.flags, *arguments],
            cwd=folder,
            env=os.environ | SETTINGS | {"PYTHONPATH": import_path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )


def working_tree() -> Side:
    return _checked(Side("the working tree", ROOT / "src"))


def commit(revision: str) -> Side:
    sha = _output("git", "rev-parse", "--verify", f"{revision}^{{commit}}")
    package = BUILD / sha / "package"
    if not package.exists():
        print(f"Building {sha[:7]}. This takes a few minutes, once.", flush=True)
        _build(sha, package)
    # The editable install's import hook beats PYTHONPATH, and -S keeps it from loading.
    libraries = (Path(sysconfig.get_path(kind)) for kind in ("purelib", "platlib"))
    return _checked(Side(sha[:7], package, ("-S",), (package, *libraries)))


def _build(sha: str, package: Path) -> None:
    """Without dependencies, so that both sides use this environment's libraries."""
    package.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=package.parent) as scratch:
        archive, source, target = (f"{scratch}/{name}" for name in ("all.tar", "source", "target"))
        _output("git", "archive", "--output", archive, sha)
        shutil.unpack_archive(archive, source)
        _output(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, source)
        # Last, so that an interrupted build is not taken for a finished one.
        Path(target).rename(package)


def _checked(side: Side) -> Side:
    """Two sides that imported the same code would agree about everything."""
    found = side.python(["-c", "import georectify; print(georectify.__file__)"], BUILD)
    if found.returncode:
        raise SystemExit(f"Cannot import georectify from {side.name}:\n{found.stderr}")
    origin = Path(found.stdout.strip()).resolve()
    if not origin.is_relative_to(side.home.resolve()):
        raise SystemExit(f"For {side.name}, georectify came from {origin}, not {side.home}.")
    return side


def _output(*command: str) -> str:
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout.strip()
