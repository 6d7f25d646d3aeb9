"""./dev on a system that is neither Debian 12 nor 13."""

import subprocess
from pathlib import Path

DEV = Path(__file__).resolve().parents[2] / "dev"


def test_it_names_the_libraries_and_goes_on_to_build(privileges, tmp_path):
    (tmp_path / "os-release").write_text('ID=fedora\nVERSION_ID="42"\n')
    script = 'mount --no-mtab --bind os-release /etc/os-release; "$0" build'
    done = subprocess.run(["unshare", "--mount", "bash", "-ec", script, DEV], cwd=tmp_path, capture_output=True,
                          text=True, timeout=3600)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "libdpdk-dev" in done.stderr and "ninja: " in done.stdout
