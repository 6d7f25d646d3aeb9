"""Fixtures that run the built program as a user would."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest
from node import Nodes

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def binary():
    """The program that SOSGATE names, or build/sosgate."""
    path = Path(os.environ.get("SOSGATE", ROOT / "build" / "sosgate")).resolve()
    assert path.is_file(), f"{path} is missing; run ./dev build"
    return path


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    """The program's Debian package. The library's are beside it."""
    folder = tmp_path_factory.mktemp("package")
    subprocess.run([ROOT / "dev", "package", folder], check=True, timeout=3600)
    (deb,) = folder.glob("sosgate_*.deb")
    return deb


@pytest.fixture
def sosgate(binary, tmp_path):
    """Runs the program in tmp_path and checks its exit status. Its output is text, unless `raw` asks for bytes."""
    def run(*arguments, stdin=b"", status=0, raw=False, env=None):
        done = subprocess.run([binary, *map(str, arguments)], input=stdin, capture_output=True, cwd=tmp_path,
                              env=os.environ | (env or {}), timeout=60)
        done.stderr = done.stderr.decode(errors="replace")
        assert done.returncode == status, f"exit status {done.returncode}: {done.stderr}"
        if not raw:
            done.stdout = done.stdout.decode()
        return done

    return run


@pytest.fixture
def nodes(binary, tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Nodes(binary, tmp_path, cleanup)
