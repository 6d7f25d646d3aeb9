"""Starts the Kamailio proxies of examples/kamailio around `sosgate run`."""

import http.client
import json
import re
from contextlib import closing
from pathlib import Path

from sipp import Sipp

PCSCF, SCSCF = ("198.51.100.1", 6100), ("198.51.100.2", 6060)
PHONES = ROAMER, ROAMER_FOR_EMERGENCY, AT_HOME, NO_SIM = [f"198.51.100.{number}" for number in range(11, 15)]
POLICE_PORT, ANY_SERVICE_PORT, GATEWAY_PORT = 5081, 5080, 5090
METRICS_PORT = 9380
EMPTY_TABLES = Path("/usr/share/kamailio/dbtext/kamailio")


def make_topos_tables(folder):
    """Kamailio's own tables, but with text that may be null: topos leaves some of it out."""
    folder.mkdir()
    for name in ("version", "topos_d", "topos_t"):
        (folder / name).write_text((EMPTY_TABLES / name).read_text().replace("(string)", "(string,null)"))
    return folder


class Chain:
    def __init__(self, rig, scripts, hiding, transport, policy=None, is_on_host=False):
        self.rig, self.transport = rig, transport
        policy = policy or (scripts / "policy.toml").read_text()
        self.host = rig.phone if is_on_host else rig.gate
        if is_on_host:
            rig.bypass()
        self.sosgate = rig.start("--audit", "-", "--metrics", f"127.0.0.1:{METRICS_PORT}", policy=policy,
                                 **rig.on_phone() if is_on_host else {})
        rig.phone.ip(*(f"address add {address}/24 dev wire" for address in PHONES))
        tables = make_topos_tables(rig.folder / "topos")
        defines = ["-A", f"WITH_{hiding.upper()}", "-A", f'TOPOS_DB="text://{tables}"']
        proxies = [(rig.phone, "pcscf", 6100), (rig.core, "scscf", 6060), (rig.core, "ecscf", 7060)]
        for host, name, port in proxies:
            self.start_proxy(host, scripts / f"{name}.cfg", port, *defines)

    def start_proxy(self, host, script, port, *defines):
        process = host.spawn("kamailio", "-DD", "-f", script, "-Y", self.rig.folder / f"proxy-{port}", *defines)
        process.wait_until(lambda: host.run("ss", "-Hlnt", f"sport = :{port}"), f"{script.name} listens")

    def play(self, address, phone, far_end=None, at=None, **keywords):
        """Returns what the phone received, and what the far end did on the port `at`."""
        server = far_end and Sipp(self.rig.core, f"core_{far_end}", port=at)
        client = Sipp(self.rig.phone, f"phone_{phone}", transport=self.transport, target=PCSCF, address=address,
                      **keywords)
        return client.finish(), server.finish() if server else []

    def events(self, kind, count):
        def printed():
            lines = [json.loads(line) for line in self.sosgate.stdout.splitlines() if line.startswith("{")]
            found = [each for each in lines if each["event"] == kind]
            return len(found) >= count and found
        return self.sosgate.wait_until(printed, f"the {kind} events are printed")

    def verdicts(self, count):
        return [(each["action"], each["registration"], each["enforced"]) for each in self.events("verdict", count)]

    def metrics(self, name):
        """The values by their labels."""
        with self.host.entered(), closing(http.client.HTTPConnection("127.0.0.1", METRICS_PORT)) as connection:
            connection.request("GET", "/metrics")
            metrics = connection.getresponse().read().decode()
        return {labels: float(value) for labels, value in re.findall(rf"\nsosgate_{name}(\S*) (\S+)", metrics)}
