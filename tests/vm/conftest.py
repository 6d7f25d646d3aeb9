"""One guest for all of these tests, which only ./dev vm runs. It is set up as docs/install.md says."""

import contextlib
import os
import re

import manual
import pytest
import sip
from guest import Guest

pytest.register_assert_rewrite("calls")
collect_ignore_glob = [] if "SOSGATE_VM_IMAGE" in os.environ else ["*"]


def install(guest, wire):
    manual.follow(guest, "Install the package")
    (interfaces,) = manual.blocks("Bind the ports", "text")
    manual.follow(guest, "Bind the ports", interfaces=manual.for_wire(interfaces, wire))

    # The operator puts these tables in place of the packaged ones, which hold only comments.
    (tables,) = manual.blocks("Configure and start", "toml")
    settings = guest.run("cat /etc/sosgate/sosgate.toml")
    for heading in re.findall(r"^\[\w+]$", tables, re.MULTILINE):
        settings = settings.replace(heading, "")
    manual.follow(guest, "Configure and start", sosgate=f"{settings}\n{manual.for_wire(tables, wire)}",
                  policy=sip.untimed("mw"))
    guest.await_forwarding(wire)


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    # QEMU starts the kernel itself, so it gets the options that the manual gives to GRUB.
    (options,) = re.findall(r'"(.*)"', *manual.blocks("Prepare the host", "text"))
    with contextlib.ExitStack() as cleanup:
        made = Guest(os.environ["SOSGATE_VM_IMAGE"], os.environ["SOSGATE_VM_FILES"], options,
                     tmp_path_factory.mktemp("guest"), cleanup)
        install(made, made.wires["virtio"])
        yield made


@pytest.fixture(autouse=True)
def journal(guest, request):
    """Closes a test's sockets, and prints the service's log if the test has failed."""
    failed = request.session.testsfailed
    with contextlib.ExitStack() as cleanup:
        for wire in guest.wires.values():
            wire.phone.cleanup = wire.core.cleanup = cleanup
        yield
    if guest.qemu.popen.poll() is not None:
        request.session.shouldfail = "QEMU has ended, so no later test can run"
    elif request.session.testsfailed > failed:
        print(guest.attempt("journalctl -u sosgate -n 40 -o cat; sosgate ctl status; sosgate ctl counters")[1])


@pytest.fixture
def wire(guest):
    """The one that the manual's steps have set up."""
    return guest.wires["virtio"]
