"""The Debian package and the library, used from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import sip
from node import CORE, PHONE, invite, udp_frame, write_capture

ROOT = Path(__file__).resolve().parents[2]
ROAMER = invite("tel:17", "roamer", cell=sip.IN_FRANCE)


def run(*command, stdin="", status=0, **options):
    done = subprocess.run(list(map(str, command)), input=stdin, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def root(package):
    run("dpkg-deb", "--raw-extract", package, package.parent / "root")
    return package.parent / "root"


def test_lintian_finds_no_error(package):
    run("lintian", "--fail-on", "error", *package.parent.glob("*.deb"))
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert {"af-xdp", "e1000", "ice", "mlx5"} < set(re.findall(r"librte-net-(\S+?)-?\d\d,", depends))


def test_the_packaged_program_checks_its_settings_and_replays_a_capture(root, tmp_path):
    program = root / "usr/bin/sosgate"
    assert "policy.toml: ok" in run(program, "check", "--config", root / "etc/sosgate/sosgate.toml").stdout
    capture = write_capture(tmp_path / "call.pcap", [udp_frame(bytes(ROAMER), PHONE, CORE)])
    verdict = run(program, "replay", capture, "--json", "--policy", root / "usr/share/doc/sosgate/examples/policy.toml",
                  cwd=tmp_path).stdout
    assert json.loads(verdict)["urn"] == "urn:service:sos.police"


def test_systemd_accepts_the_unit(root, tmp_path):
    unit = tmp_path / "sosgate.service"
    unit.write_text((root / "usr/lib/systemd/system/sosgate.service").read_text().replace("=/usr/", f"={root}/usr/"))
    assert "sosgate" not in run("systemd-analyze", "verify", "--man=no", unit).stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=50", unit)


def test_the_man_page_and_the_completion_know_every_command(root):

    def complete(*words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _sosgate; echo "${COMPREPLY[@]}"'
        return run("bash", "-c", script, root / "usr/share/bash-completion/completions/sosgate",
                   root / "usr/bin/sosgate", *words).stdout.split()
    commands, verbs = complete(""), complete("ctl", "--control", "socket", "")
    assert {"run", "replay"} < set(commands) and {"status", "trace"} < set(verbs)
    assert complete("ctl", "mode", "b") == ["bypass"] and complete("run", "--sta") == ["--state-dir"]
    page = (ROOT / "deploy/sosgate.1").read_text()
    assert [word for word in commands + verbs if not re.search(rf"^\.B.* {word}\b", page, re.MULTILINE)] == []


def check_example(folder, *settings):
    """Builds a copy of examples/library, and tries it."""
    shutil.copytree(ROOT / "examples/library", folder / "source")
    run("cmake", "-S", "source", "-B", "build", "-G", "Ninja", "-DCMAKE_UNITY_BUILD=ON",
        "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0", *settings, cwd=folder)
    run("ninja", "-C", folder / "build", "-j", os.environ.get("SOSGATE_JOBS", 2))
    assert "dpdk" not in (folder / "build/CMakeCache.txt").read_text().lower().replace("which needs dpdk", "")

    program, policy, message = folder / "build/verdict", folder / "policy.toml", bytes(ROAMER).decode()
    policy.write_text(sip.policy())
    done = run(program, policy, stdin=message)
    assert done.stdout.startswith("SIP/2.0 380") and done.stderr == "urn:service:sos.police, outbound: to the phone\n"
    assert run(program, stdin=message.replace("tel:17", "tel:112")).stdout.startswith("INVITE urn:service:sos SIP")
    withheld = ROAMER.but(From=sip.ANONYMOUS, Privacy="id")
    for request, verdict in [(withheld, "urn:service:sos.police, outbound: to the phone"),
                             (invite("tel:*31%2317", "hidden", cell=sip.IN_FRANCE),
                              "urn:service:sos.police, outbound: to the phone"),
                             (invite("sip:urn:service:sos.fire@ims.example", "wrapped"),
                              "urn:service:sos.fire, home: to the core"),
                             (invite("tel:17", "at-home").but(From=sip.ANONYMOUS, Privacy="id"), "")]:
        assert run(program, policy, stdin=bytes(request).decode()).stderr.strip() == verdict
    assert run(program, stdin="junk").stdout == "junk"
    policy.write_text("version = 1\nrulez = 1")
    assert "policy.toml:2: unknown key" in run(program, policy, status=1).stderr


def test_a_project_builds_against_the_packaged_library(package, tmp_path):
    for deb in package.parent.glob("libsosgate*.deb"):
        run("dpkg-deb", "--extract", deb, tmp_path / "root")
        assert "rte" not in run("dpkg-deb", "--field", deb, "Depends").stdout
    check_example(tmp_path, f"-DCMAKE_PREFIX_PATH={tmp_path / 'root/usr'}")
    assert run("pkg-config", "--libs", tmp_path / "root/usr/lib/pkgconfig/sosgate.pc").stdout.split() == ["-lsosgate"]


def test_a_project_builds_the_library_from_a_git_url(tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(ROOT, repository, ignore=shutil.ignore_patterns(".*", "build"))
    for words in ["init -b main", "add .", "-c user.name=test -c user.email=test@sosgate.example commit -m copy"]:
        run("git", "-c", "commit.gpgsign=false", *words.split(), cwd=repository)
    check_example(tmp_path, f"-DSOSGATE_GIT=file://{repository}", "-DCMAKE_CXX_COMPILER=clang++-19")
