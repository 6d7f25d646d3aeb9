"""Joins two interfaces as a long cable would, for kernels without netem: delay_line.py ONE OTHER ROUND_TRIP_MS"""

import collections
import contextlib
import select
import socket
import sys
import time

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SOL_PACKET, PACKET_IGNORE_OUTGOING = 263, 23
LIFETIME = 3600  # Seconds.


def open_port(interface: str) -> socket.socket:
    port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    port.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
    port.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
    port.bind((interface, ETH_P_ALL))
    return port


def main() -> None:
    ports = [open_port(interface) for interface in sys.argv[1:3]]
    other = dict(zip(ports, reversed(ports)))
    delay = float(sys.argv[3]) / 2000
    on_their_way: collections.deque[tuple[float, socket.socket, bytes]] = collections.deque()
    print("ready", flush=True)
    end = time.monotonic() + LIFETIME
    while (now := time.monotonic()) < end:
        for port in select.select(ports, [], [], max(on_their_way[0][0] - now, 0) if on_their_way else 1)[0]:
            with contextlib.suppress(BlockingIOError):
                for _ in range(64):
                    frame = port.recv(16384, socket.MSG_DONTWAIT)
                    on_their_way.append((time.monotonic() + delay, other[port], frame))
        while on_their_way and on_their_way[0][0] <= now:
            _, port, frame = on_their_way.popleft()
            with contextlib.suppress(OSError):  # A full queue drops it, as on a cable's far end.
                port.send(frame)


if __name__ == "__main__":
    main()
