"""A Debian guest in QEMU, under software emulation, with an IOMMU and a pair of NICs of each model."""

import json
import re
import shlex
import socket
import tempfile
import time
import uuid
from pathlib import Path

from rig import Namespace
from wire import Wire

PATIENCE = 600  # Seconds for a boot or a command. Only a failing test waits this long.
VIRTIO = "virtio-net-pci,disable-legacy=on,iommu_platform=on"
# By the name of the wire: QEMU's model, with its default offloads, and the number of queues.
MODELS = {
    "e1000e": ("e1000e", 1),
    "vmxnet3": ("vmxnet3", 1),
    "virtio": (f"{VIRTIO},mq=on,vectors=6,rss=on,hash=on", 2),
    # These stay with the guest's kernel.
    "kernel": (VIRTIO, 1),
    "kernel-e1000e": ("e1000e", 1),
    "hosts": (VIRTIO, 1),
}


def until(condition, what):
    """Returns the first true value of condition(). Each try costs the guest time, so they are not close together."""
    deadline = time.monotonic() + PATIENCE / 4
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.2)
    return value


class Guest:
    """QEMU has a network namespace of its own, and the far end of each NIC is a TAP in the phone's or the core's."""

    def __init__(self, image, files, boot_options, folder, cleanup):
        prefix = f"sosgate-{uuid.uuid4().hex[:8]}"
        box = Namespace(f"{prefix}-qemu", folder, cleanup)
        self.wires = {name: Wire(name, 0x10 + 2 * index, prefix, folder, cleanup) for index, name in enumerate(MODELS)}
        sockets = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sosgate-")))
        self.console = folder / "console"
        # With a thread for each CPU, QEMU 7.2 can crash when one CPU changes a PCI device's mapping, as VFIO's reset
        # does, while another writes to a device.
        command = f"""qemu-system-x86_64 -accel tcg,thread=single -machine q35 -cpu Westmere -smp 3 -m 4G -nodefaults
            -display none -serial file:{self.console} -device intel-iommu,intremap=on,caching-mode=on
            -kernel {image}/vmlinuz -initrd {image}/initrd.img
            -drive file={image}/root.img,format=raw,if=none,id=root,snapshot=on -device virtio-blk-pci,drive=root,addr=3
            -drive file={files},format=raw,if=none,id=files,readonly=on -device virtio-blk-pci,drive=files,addr=4
            -qmp unix:{sockets}/qmp,server=on,wait=off -chardev socket,id=agent,path={sockets}/agent,server=on,wait=off
            -device virtio-serial-pci,addr=5 -device virtserialport,chardev=agent,name=commands""".split()
        command += ["-append", f"root=/dev/vda rw console=ttyS0 quiet mitigations=off no_timer_check {boot_options}"]
        for wire in self.wires.values():
            model, queues = MODELS[wire.name]
            for slot in wire.slots:
                command += f"""-netdev tap,id=t{slot},ifname=t{slot},script=no,downscript=no,vhost=off,queues={queues}
                    -device {model},netdev=t{slot},id=nic{slot},addr={slot:#x},romfile=""".split()
        self.qemu = box.spawn(*command)

        def connect(name):
            made = cleanup.enter_context(socket.socket(socket.AF_UNIX))
            self.qemu.wait_until(lambda: made.connect_ex(str(sockets / name)) == 0, "QEMU listens")
            made.settimeout(PATIENCE)
            return made
        self.agent, self.unread = connect("agent"), b""
        self.monitor = cleanup.enter_context(connect("qmp").makefile("rw"))
        self.qmp("qmp_capabilities")
        for wire in self.wires.values():
            wire.take_taps(box)
        self.await_boot()

    def qmp(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self.monitor, flush=True)
        answer = next(each for each in map(json.loads, self.monitor) if "return" in each or "error" in each)
        assert "return" in answer, answer

    def field(self):
        while b"\0" not in self.unread:
            data = self.agent.recv(65536)
            assert data, f"QEMU has ended with status {self.qemu.wait()}:\n{self.qemu.stderr}"
            self.unread += data
        field, self.unread = self.unread.split(b"\0", 1)
        return field.decode(errors="replace")

    def await_boot(self):
        while self.field() != "booted":
            pass
        self.attempt("systemctl is-system-running --wait")

    def attempt(self, command):
        """The exit status and the output of these lines of bash, which end at the first that fails."""
        self.agent.sendall(command.encode() + b"\0")
        return int(self.field()), self.field()

    def run(self, command):
        status, output = self.attempt(command)
        assert status == 0, f"{command}\nexit status {status}: {output}"
        return output

    def write(self, path, text):
        self.run(f"mkdir -p {Path(path).parent}; printf %s {shlex.quote(text)} >{path}")

    def reboot(self):
        self.agent.sendall(b"systemctl reboot; sleep infinity\0")
        self.await_boot()

    def cut_power(self):
        """What the guest has not written to its disk is lost."""
        self.qmp("system_reset")
        self.await_boot()

    def set_link(self, slot, up):
        self.qmp("set_link", name=f"nic{slot}", up=up)

    def ctl(self, words):
        return json.loads(self.run(f"sosgate ctl {words}"))

    def get(self, path):
        """The status and the body that the node's metrics port answers. Bash's own client starts sooner than curl."""
        answer = self.run(f"exec 4<>/dev/tcp/127.0.0.1/9380; printf 'GET {path} HTTP/1.0\\r\\n\\r\\n' >&4; cat <&4")
        return int(answer.split()[1]), answer.partition("\r\n\r\n")[2]

    def metric(self, series):
        return float(re.search(rf"^sosgate_{re.escape(series)} (\S+)$", self.get("/metrics")[1], re.MULTILINE)[1])

    def unit(self, key):
        return self.run(f"systemctl show --value --property={key} sosgate")

    def log(self):
        """Of the service's present run."""
        return self.run(f"journalctl --sync; journalctl -o cat _SYSTEMD_INVOCATION_ID={self.unit('InvocationID')}")

    def prepare(self, wire):
        """For the wires that /etc/dpdk/interfaces lacks: dpdk.service takes seconds for each port."""
        for address in wire.addresses * wire.is_pci:
            self.run(f"""cd /sys/bus/pci/devices/{address}; echo vfio-pci >driver_override
                         echo {address} >driver/unbind; echo {address} >/sys/bus/pci/drivers_probe""")

    def serve(self, wire, more="", policy="policy.toml", mtu=1500, bypass_after_ms=10_000):
        """Has the service enforce on this wire. Small tables and a patient kernel spare the emulated processor."""
        patience = "" if wire.is_pci else f", bypass_after_ms = {bypass_after_ms}"
        self.write("/etc/sosgate/sosgate.toml", f"""version = 1
mode = "enforce"
policy = "{policy}"
state_dir = "/var/lib/sosgate"
ports = {{ access = "{wire.ports[0]}", core = "{wire.ports[1]}", mtu = {mtu}{patience} }}
audit.file = "/var/log/sosgate/audit.log"
limits = {{ registrations = 10_000, calls = 1000, connections = 1000, datagrams = 256, busy_connections = 256 }}
{more}
""")
        self.run("systemctl restart sosgate || { journalctl --sync; journalctl -u sosgate -n 60 -o cat; false; }")
        self.await_forwarding(wire)

    def await_forwarding(self, wire):
        until(wire.is_forwarding, f"frames to cross {wire.name}")
        until(lambda: self.attempt("systemctl is-active sosgate")[0] == 0, "the service to be active")
