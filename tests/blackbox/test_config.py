"""`check --config` and `doctor`."""

import json
import re

import pytest


def test_the_example_passes_with_every_key_turned_on(sosgate, examples, tmp_path):
    assert "policy.toml: ok" in sosgate("check", "--config", examples / "sosgate.toml").stdout

    text = re.sub(r"^# (\w+ = |\[)", r"\1", (examples / "sosgate.toml").read_text(), flags=re.MULTILINE)
    (tmp_path / "all.toml").write_text(text)
    for secret in re.findall(r'_file = "(.+)"', text):
        (tmp_path / secret).touch()
    assert "all.toml: ok" in sosgate("check", examples / "policy.toml", "--config", "all.toml").stdout
    manual = (examples.parent / "docs" / "configuration.md").read_text()
    assert [key for key in re.findall(r"^(\w+) = ", text, re.MULTILINE) if f"{key}`" not in manual] == []


@pytest.mark.parametrize("text, said", [
    ("[port]", 'unknown key "port"; did you mean "ports"?'),
    ('mode = "enforcing"', "is not one of enforce, observe, bypass"),
    ('ports = { access = "a", core = "a" }', "give two ports"),
    ('ports = { on = "a", core = "b" }', "on takes the place of access and core"),
    ('ports = { on = "a", fail_open = false }', "always fails open"),
    ("ports.bypass_after_ms = 0.1", "ports.bypass_after_ms: expected a whole number"),
    ("ports.mtu = 100", "from 576 to 9216"),
    ("workers = { count = 2, cpus = [3] }", "1 CPUs are given for 2 workers"),
    ("workers.cpus = [3, 3]", "CPU 3 is listed twice"),
    ("sip.ports = []", "no call would be seen"),
    ('sip.ports = [5060, "5070-5061"]', '"5070-5061" is not a port from 1 to 65535, a range'),
    ("sip.ports = 65536", '"65536" is not a port'),
    ('tcp.settle = "yes"', "tcp.settle: expected true or false"),
    ("ports.links_follow = 0", "ports.links_follow: expected true or false"),
    ('sip.core_addresses = ["198.51.100.0/33"]', "is not an address or a prefix"),
    ("limits.calls = 0", "limits.calls: expected a whole number"),
    ('metrics.listen = "9380"', "is not an IP address and a port"),
    (f'control.socket = "/{"a" * 120}"', "1 to 107 bytes"),
    ('audit = { file = "a", pseudonym_key_file = "key" }', "key does not exist"),
    ('hep.collector = "homer.example"', "is not a host and a port"),
    ('etcd = { endpoints = "etcd.example:2379", key = "k" }', "expected a scheme"),
    ('etcd = { endpoints = "http://etcd.example:2379" }', 'the key "key" is missing'),
    ('etcd = { endpoints = "http://etcd.example:2379", key = "k", user = "u" }', "go together"),
    ('etcd = { endpoints = "http://etcd.example:2379", key = "k", ca_file = "c.toml" }', "write https://"),
])
def test_a_fault_names_its_line_and_cause(sosgate, tmp_path, text, said):
    (tmp_path / "c.toml").write_text(f"version = 1\n{text}\n")
    (line,) = sosgate("check", "--config", "c.toml", status=1).stderr.splitlines()
    assert line.startswith("c.toml:2: ") and said in line


def test_the_policy_is_found_beside_the_configuration_and_checked(sosgate, tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/c.toml").write_text('version = 1\r\npolicy = "p.toml"\r\n', encoding="utf-16")
    (tmp_path / "etc/p.toml").write_text("version = 1\nnumber = 1")
    assert sosgate("check", "--config", "etc/c.toml", status=1).stderr.startswith("etc/p.toml:2: ")


def host(root, driver, iommu, hugepages, isolated):
    device = root / "sys/bus/pci/devices/0000:3b:00.0"
    files = {
        device / "numa_node": "0", "sys/devices/system/cpu/online": "0-7", "sys/devices/system/cpu/isolated": isolated,
        "sys/devices/system/cpu/cpu3/node0": "", **({device / "iommu_group": ""} if iommu else {}),
        "proc/meminfo": f"MemAvailable: 8000000 kB\nHugePages_Total: {hugepages}\nHugePages_Free: {hugepages}\n"
                        "Hugepagesize: 2048 kB"}
    for path, text in files.items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text(text + "\n")
    (device / "driver").symlink_to(f"../../drivers/{driver}")
    (root / "c.toml").write_text('version = 1\nports.access = "3B:00.0"\nworkers.cpus = [3]')
    return ["doctor", "--config", root / "c.toml", "--root", root, "--json"]


def test_doctor_passes_a_host_that_is_set_up(sosgate, tmp_path):
    lines = sosgate(*host(tmp_path, "vfio-pci", True, 512, "1,2-5")).stdout.splitlines()
    assert [json.loads(line)["result"] for line in lines] == ["ok"] * 5


def test_doctor_gives_a_mend_for_each_fault(sosgate, tmp_path):
    lines = sosgate(*host(tmp_path, "ice", False, 0, ""), "--core", "absent0", status=1).stdout.splitlines()
    faults = [(each["result"], each["mend"]) for each in map(json.loads, lines) if each["mend"]]
    expected = [("failure", "--bind=vfio-pci 0000:3b:00.0"), ("failure", "iommu=on"), ("failure", "ip link"),
                ("failure", "hugepages="), ("warning", "isolcpus=")]
    assert len(faults) == len(expected)
    assert all(result == wanted and part in mend for (result, mend), (wanted, part) in zip(faults, expected)), faults
