"""The fixture that gives a test its own wire."""

import contextlib
import os
import subprocess

import pytest
from rig import Rig


@pytest.fixture(scope="session")
def privileges():
    if os.geteuid() != 0 or subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("network namespaces need root")


@pytest.fixture
def rig(privileges, binary, tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Rig(binary, tmp_path, cleanup)
