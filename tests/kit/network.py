"""Scripts the SIP between phones and a core as a capture, for either placement and transport."""

from dataclasses import dataclass

import frames
import sip

CORE, PCSCF = "198.51.100.254", "198.51.100.253"


class Network:
    def __init__(self, replay, placement, transport):
        self.replay, self.placement, self.transport = replay, placement, transport
        self.route = sip.ECSCF if placement == "mw" else None
        self.now = 0
        self.records = []
        self.connections = {}  # The next sequence number of each end.
        self.phones = 0

    def phone(self, address=None, port=5060, user=None, instance=None):
        """A phone that has nothing in common with the others, except what is given."""
        self.phones += 1
        return Phone(self, address or f"198.51.100.{self.phones}", port, user or f"+43664{self.phones:07}",
                     instance or f"urn:gsma:imei:00000000-{self.phones:06}-0")

    def wait(self, seconds):
        self.now += seconds

    def idle(self, seconds):
        """As wait(), but with a frame that is not SIP four times a second, so that timers run when they are due."""
        for _ in range(round(seconds * 4)):
            self.wait(0.25)
            self.add(frames.Ip("203.0.113.1", "203.0.113.2").udp(bytes(20), (9, 9)))

    def carry(self, phone, message, to_core):
        hop, port = (PCSCF, 5060) if self.placement == "mw" else (phone.address, phone.port)
        ends = [(frames.Ip(hop, CORE), (port, 5060)), (frames.Ip(CORE, hop), (5060, port))]
        side = 0 if to_core else 1
        ip, ports = ends[side]
        data = bytes(message)
        if self.transport == "udp":
            self.add(*ip.udp(data, ports).fragments())
            return message
        if (hop, port) not in self.connections:
            self.connections[hop, port] = [1001, 5001]
            self.add(ends[0][0].tcp(b"", 1000, 0, ends[0][1], frames.SYN),
                     ends[1][0].tcp(b"", 5000, 1001, ends[1][1], frames.SYN | frames.ACK),
                     ends[0][0].tcp(b"", 1001, 5001, ends[0][1]))
        numbers = self.connections[hop, port]
        # Short segments, so that the headers of most messages run past the first.
        for piece in (data[at:at + 300] for at in range(0, len(data), 300)):
            self.add(ip.tcp(piece, numbers[side], numbers[1 - side], ports))
            numbers[side] += len(piece)
        self.add(ends[1 - side][0].tcp(b"", numbers[1 - side], numbers[side], ends[1 - side][1]))
        return message

    def add(self, *packets):
        self.records += [(self.now, frames.ethernet(packet)) for packet in packets]

    def play(self, *flags, policy="", ecscf=sip.ECSCF):
        """Replays the script. The result also has what reached each side, as pairs of a message and its DSCP."""
        policy = sip.policy(self.placement, policy, ecscf)
        result = self.replay(self.records, "--core-address", CORE, *flags, policy=policy)
        result.at_core, result.at_phone = Arrivals(), Arrivals()
        for message, packet in result.messages:
            (result.at_core if packet.destination == CORE else result.at_phone).append((message, packet.dscp))
        return result


class Arrivals(list):
    def of(self, call_id):
        return [(message, dscp) for message, dscp in self if message["Call-ID"] == call_id]

    def with_status(self, status):
        return {message["Call-ID"]: message for message, _ in self if message.status == status}


@dataclass
class Phone:
    network: Network
    address: str
    port: int
    user: str
    instance: str
    registers: int = 0

    def send(self, message):
        return self.network.carry(self, message, to_core=True)

    def get(self, message):
        return self.network.carry(self, message, to_core=False)

    def contact(self, parameters=""):
        return f'<sip:{self.user}@{self.address}:{self.port}{parameters}>;+sip.instance="<{self.instance}>"'

    def request(self, method, uri, call_id, cell=sip.AT_HOME, **changes):
        """As it arrives at sosgate: behind the P-CSCF, that has added its Via."""
        transport = self.network.transport.upper()
        request = sip.request(method, uri, call_id, f"{self.address}:{self.port}", transport, self.user, cell)
        proxy = [f"SIP/2.0/{transport} {PCSCF};branch=z9hG4bK-proxy-{call_id}"] * (self.network.placement == "mw")
        return request.but(Via=proxy + request.all("Via"), Contact=self.contact()).but(**changes)

    def dial(self, uri, call_id, cell=sip.AT_HOME, **changes):
        return self.send(self.request("INVITE", uri, call_id, cell, **changes))

    def in_dialog(self, invite, method, number):
        """The phone's later request in the dialog that the core has accepted."""
        vias = [f"{via}-{method}-{number}" for via in invite.all("Via")]
        return invite.but(f"{method} sip:psap@{CORE} SIP/2.0", b"", Via=vias, To=invite.response(200)["To"],
                          CSeq=f"{number} {method}")

    def from_core(self, invite, method, number):
        """The core's later request in that dialog."""
        return sip.request(method, f"sip:{self.user}@{self.address}", invite["Call-ID"], CORE, cell=None).but(
            From=invite.response(200)["To"], To=invite["From"], CSeq=f"{number} {method}")

    def register_request(self, sos=False, cell=sip.AT_HOME, expires=600):
        self.registers += 1
        return self.request("REGISTER", f"sip:{sip.DOMAIN}", f"register-{self.instance}", cell,
                            To=f"<sip:{self.user}@{sip.DOMAIN}>", CSeq=f"{self.registers} REGISTER",
                            Contact=f"{self.contact(';sos' * sos)};expires={expires}")

    def acceptance(self, request, path="token", **changes):
        return request.response(200, Contact=request["Contact"], Path=path and f"<{path_uri(path)}>",
                                P_Associated_URI=f"<sip:{self.user}@{sip.DOMAIN}>, <tel:{self.user}>").but(**changes)

    def register(self, path="token", sos=False, cell=sip.AT_HOME, expires=600, **changes):
        """A REGISTER and its 200, to which `changes` apply."""
        self.get(self.acceptance(self.send(self.register_request(sos, cell, expires)), path, **changes))
        return self


def path_uri(token):
    return f"sip:{token}@pcscf.operator.example;lr"
