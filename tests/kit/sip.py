"""Writes the SIP messages of a test's phone and core, and reads those that come back."""

import re
from dataclasses import dataclass

DOMAIN = "ims.mnc001.mcc232.3gppnetwork.org"
FALLBACK_PATH = "sip:term@pcscf.operator.example;lr"
ECSCF = "sip:ecscf.operator.example;lr"
POLICE = "urn:service:sos.police"
ANONYMOUS = "<sip:anonymous@anonymous.invalid>;tag=anonymous"
AT_HOME = "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2320100a10b2c3d4"
IN_FRANCE = "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=2080100a10b2c3d4"
COMPACT_NAMES = {"v": "Via", "f": "From", "t": "To", "i": "Call-ID", "m": "Contact", "l": "Content-Length",
                 "c": "Content-Type", "e": "Content-Encoding", "k": "Supported", "s": "Subject"}


def policy(placement="gm", more="", ecscf=ECSCF):
    """An Austrian operator's policy: 133 is the police at home, 17 in France. `more` adds tables to it."""
    return f"""version = 1
[network]
plmns = ["232-01"]
placement = "{placement}"
pcscf_uri = "{FALLBACK_PATH}"
{f'ecscf_uri = "{ecscf}"' if placement == "mw" and ecscf else ""}
[[numbers]]
country = "AT"
dial = ["133"]
services = ["police"]
[[numbers]]
country = "FR"
dial = ["17"]
services = ["police"]
{more}
"""


def untimed(placement="gm", more=""):
    """The same without the progress timer, for a test on a real clock that leaves its marked calls unanswered."""
    return policy(placement, f"[mark]\nprogress_timeout = 0\n{more}")


@dataclass(frozen=True)
class Message:
    start: str
    headers: tuple
    body: bytes = b""

    @classmethod
    def parse(cls, data):
        head, _, body = data.partition(b"\r\n\r\n")
        start, *lines = head.decode().split("\r\n")
        pairs = ((COMPACT_NAMES.get(name, name), value) for name, value in (line.split(":", 1) for line in lines))
        return cls(start, tuple((name, value.strip()) for name, value in pairs if name != "Content-Length"), body)

    def __bytes__(self):
        # Content-Length comes first, so that a header added by sosgate and one added by but() land in the same place.
        lines = [self.start, f"Content-Length: {len(self.body)}", *(f"{name}: {value}" for name, value in self.headers)]
        return "\r\n".join(lines).encode() + b"\r\n\r\n" + self.body

    def __getitem__(self, name):
        """The first such header, or None."""
        return next(iter(self.all(name)), None)

    def all(self, name):
        return [value for each, value in self.headers if each == name]

    def but(self, start=None, body=None, **changes):
        """A copy with these headers, `_` standing for `-`. A list gives several lines, and None gives none."""
        headers = list(self.headers)
        for key, value in changes.items():
            name = key.replace("_", "-")
            at = next((index for index, header in enumerate(headers) if header[0] == name), len(headers))
            headers = [header for header in headers if header[0] != name]
            values = [] if value is None else value if isinstance(value, list) else [value]
            headers[at:at] = [(name, str(each)) for each in values]
        return Message(start or self.start, tuple(headers), self.body if body is None else body)

    def response(self, status, **changes):
        copied = tuple(header for header in self.headers if header[0] in ("Via", "From", "To", "Call-ID", "CSeq"))
        to = self["To"] if ";tag=" in self["To"] or status == 100 else self["To"] + ";tag=core"
        return Message(f"SIP/2.0 {status} Status", copied).but(To=to).but(**changes)

    def companion(self, method, answer=None):
        """This INVITE's CANCEL, or its ACK for a failure (RFC 3261 9.1, 17.1.1.3)."""
        return self.but(f"{method} {self.uri} SIP/2.0", b"", CSeq=f"{self['CSeq'].split()[0]} {method}",
                        To=(answer or self)["To"], Content_Type=None, Contact=None)

    @property
    def status(self):
        return int(self.start.split()[1]) if self.start.startswith("SIP/") else None

    @property
    def method(self):
        return self["CSeq"].split()[1]

    @property
    def uri(self):
        return self.start.split()[1]


def split_stream(data):
    """The whole messages at the start of a TCP stream as bytes, and what is left."""
    messages, at = [], 0
    while (end := data.find(b"\r\n\r\n", at)) >= 0:
        end += 4 + int(re.search(rb"\n(?:Content-Length|l): *(\d+)", data[at:end])[1])
        if end > len(data):
            break
        messages.append(data[at:end])
        at = end
    return messages, data[at:]


def host_port(address, port):
    return f"[{address}]:{port}" if ":" in address else f"{address}:{port}"


def sdp(size):
    """An offer that is padded to about this many bytes."""
    lines = ["v=0", "o=- 1 1 IN IP4 198.51.100.1", "s=-", "c=IN IP4 198.51.100.1", "t=0 0", "m=audio 40000 RTP/AVP 96"]
    lines += [f"a=fmtp:96 mode-change-capability=2;max-red={index:05}" for index in range(size // 50)]
    return "\r\n".join(lines).encode() + b"\r\n"


def request(method, uri, call_id, sent_by, transport="UDP", user="+436640000001", cell=AT_HOME):
    return Message(f"{method} {uri} SIP/2.0", (
        ("Via", f"SIP/2.0/{transport} {sent_by};branch=z9hG4bK-{call_id}"),
        ("Max-Forwards", "70"),
        ("From", f"<sip:{user}@{DOMAIN}>;tag=from-{call_id}"),
        ("To", f"<{uri}>"),
        ("Call-ID", call_id),
        ("CSeq", f"1 {method}"),
        ("Contact", f"<sip:{user}@{sent_by}>"),
    )).but(P_Access_Network_Info=cell)


def marked(request, urn=None, route=None):
    """The request as it reaches the core: with the priority, and with these if they are given."""
    added = (("Resource-Priority", "esnet.1"), *([("Route", f"<{route}>")] if route else []))
    return Message(f"{request.method} {urn or request.uri} SIP/2.0", request.headers + added, request.body)
