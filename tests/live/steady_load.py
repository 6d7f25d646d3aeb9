"""Steady calls between two Kamailio nodes with their default limits, over UDP and a TCP trunk at once."""

import contextlib
import itertools
import re
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import sip
from sipp import Sipp

PCSCF_PORT, SCSCF_PORT, PROBE_PORT = 6100, 6060, 7000
PROBE_INTERVAL = 0.01
# It relays every request statefully to one next hop, over TCP if the caller is named so.
RELAY = """#!KAMAILIO
children = 1
tcp_children = 1
auto_aliases = no
dns = no
rev_dns = no
log_stderror = yes
{settings}
listen = {listen}
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "pv.so"
request_route {{
    $du = "{next_hop}";
    if ($fU == "tcp" && $Rp == {pcscf_port}) {{
        $du = $du + ";transport=tcp";
    }}
    t_relay();
}}
"""


def relay_script(address, port, next_hop, settings=""):
    return RELAY.format(listen=f"{address}:{port}", next_hop=next_hop, settings=settings, pcscf_port=PCSCF_PORT)


def start_relay(host, port, next_hop, settings=""):
    config = host.folder / f"relay-{port}.cfg"
    config.write_text(relay_script(host.addresses[4], port, next_hop, settings))
    process = host.spawn("kamailio", "-DD", "-f", config, "-Y", host.folder / f"relay-{port}")
    process.wait_until(lambda: host.run("ss", "-Hlnt", f"sport = :{port}"), "the relay listens")


class SteadyLoad:
    """The P-CSCF is the caller's to start. The probes go from `phone` to `core` by the way that its requests take."""

    def __init__(self, phone, pcscf_address, core, rate):
        self.phone, self.core, self.pcscf = phone, core, (pcscf_address, PCSCF_PORT)
        start_relay(core, SCSCF_PORT, f"sip:{core.addresses[4]}:5060")
        endless = ("-m", 1_000_000, "-r", rate, "-default_behaviors", "none", "-recv_timeout", 40_000)
        self.callee = Sipp(core, "steady_core", options=endless)
        self.callers = [Sipp(phone, "steady_phone", port=port, target=self.pcscf, options=endless, caller=transport)
                        for port, transport in [(5061, "udp"), (5062, "tcp")]]

    def trunks(self):
        lines = self.core.run("ss", "-Hnt", "state", "established", f"sport = :{SCSCF_PORT}").splitlines()
        return [line.split()[3] for line in lines]

    def is_marking(self):
        """Whether an emergency call on the trunk reaches the callee as one."""
        def marks():
            return self.callee.trace.read_bytes().count(f"INVITE {sip.POLICE} ".encode())
        before = marks()
        Sipp(self.phone, "steady_phone", port=5070, target=self.pcscf, caller="tcp", uri="tel:133").finish()
        return marks() > before

    def longest_gap(self, disturb):
        """For how many seconds in a row datagrams were lost while disturb() ran."""
        sender, receiver = self.phone.socket(socket.SOCK_DGRAM), self.core.socket(socket.SOCK_DGRAM, port=PROBE_PORT)
        sent, arrived = [], set()
        with sender, receiver, ThreadPoolExecutor() as pool:
            disturbance = pool.submit(lambda: (time.sleep(0.2), disturb(), time.sleep(0.5)))
            receiver.setblocking(False)
            while not disturbance.done():
                sent.append(time.monotonic())
                sender.sendto(b"%d" % (len(sent) - 1), receiver.getsockname())
                time.sleep(PROBE_INTERVAL)
                with contextlib.suppress(BlockingIOError):
                    arrived.update(int(receiver.recv(99)) for _ in range(1000))
            disturbance.result()
            receiver.settimeout(5)
            with contextlib.suppress(TimeoutError):
                while len(sent) - 1 not in arrived:
                    arrived.add(int(receiver.recv(99)))
        runs = (list(run) for has_arrived, run in itertools.groupby(range(len(sent)), arrived.__contains__)
                if not has_arrived)
        return max((sent[run[-1]] - sent[run[0]] + PROBE_INTERVAL for run in runs), default=0)

    def finish(self):
        """Ends the calls, of which none may have failed. Returns how many there were over the rarer transport."""
        for caller in self.callers:
            caller.process.popen.send_signal(signal.SIGUSR1)
        for caller in self.callers:
            caller.finish()
        return min(int(re.findall(r"Successful call *\|.*\| *(\d+)", each.process.stdout)[-1]) for each in self.callers)
