"""What `sosgate replay` made of a capture: the frames that left, the verdicts, and the summary."""

import json
import re
from collections import defaultdict
from functools import cached_property

import frames
import pcap
import sip

# These move with every frame or message, whatever it is.
ROUTINE = {"frames_received", "bytes_received", "frames_sent", "frames_made", "frames_absorbed", "sip_messages",
           "tcp_edits", "tcp_respelled", "requests_from_phones", "requests_from_proxies"}


class Replayed:
    def __init__(self, done, written):
        self.verdicts = [json.loads(line) for line in done.stdout.splitlines()]
        self.summary = done.stderr
        self.timed = list(pcap.read(written))
        self.frames = [frame for _, frame in self.timed]
        self.totals = {name: int(count) for count, name in re.findall(r"^ +(\d+)  (\w+) ", self.summary, re.M)}
        self.counters = {name: count for name, count in self.totals.items() if name not in ROUTINE}
        self.records = re.findall(r"^  (\S+) urn:service:\S+: (.*); location: (.*)$", self.summary, re.M)

    def decided(self, *fields):
        """The one verdict of each Call-ID, cut down to these fields."""
        found = {each["call_id"]: tuple(each.get(field) for field in fields) for each in self.verdicts}
        assert len(found) == len(self.verdicts)
        return found if len(fields) > 1 else {call_id: value for call_id, (value,) in found.items()}

    @cached_property
    def packets(self):
        return list(frames.reassemble(frames.split_link(frame)[1] for frame in self.frames))

    @cached_property
    def messages(self):
        """Each SIP message that a receiver would get, with the packet that completes it."""
        found, unread, expected = [], defaultdict(bytes), {}
        for packet in self.packets:
            if packet.ports == (9, 9):  # Network.idle's.
                continue
            flow, content = (packet.addresses, packet.ports), packet.content
            if packet.protocol == frames.TCP and content:
                seq = int.from_bytes(packet.payload[4:8])
                repeated = expected.setdefault(flow, seq) - seq
                assert repeated >= 0, "the stream has a hole"
                content = content[repeated:]
                expected[flow] += len(content)
            whole, unread[flow] = sip.split_stream(unread[flow] + content)
            found += [(sip.Message.parse(each), packet) for each in whole]
        assert not any(unread.values())
        return found
