"""Nodes that take their policy from a real etcd."""

import hashlib
import socket
import subprocess

import sip
from node import free_port, invite
from rig import wait_for

KEY = "/sosgate/policy/main"


def version(number):
    return sip.policy(more=f"# Fassung {number}, geprüft")


class Etcd:
    def __init__(self, nodes, scheme="http", server_flags=(), client_flags=()):
        self.nodes, self.server_flags, self.client_flags = nodes, server_flags, list(client_flags)
        self.url, self.peer = f"{scheme}://127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}"

    def start(self):
        self.process = self.nodes.spawn(
            "etcd", "--data-dir=etcd", f"--listen-client-urls={self.url}", f"--advertise-client-urls={self.url}",
            f"--listen-peer-urls={self.peer}", f"--initial-advertise-peer-urls={self.peer}", "--bcrypt-cost=4",
            f"--initial-cluster=default={self.peer}", "--heartbeat-interval=20", "--election-timeout=200",
            *self.server_flags)
        self.process.wait_until(lambda: "serving" in self.process.stderr, "etcd serves")
        return self

    def ctl(self, *words, stdin=""):
        subprocess.run(["etcdctl", f"--endpoints={self.url}", *self.client_flags, *words], input=stdin.encode(),
                       cwd=self.nodes.folder, check=True, timeout=20)

    def enable_authentication(self):
        for words in ["user add root:secret", "role add root", "user grant-role root root", "auth enable"]:
            self.ctl(*words.split())
        self.client_flags.append("--user=root:secret")

    def put(self, text, key=KEY):
        self.ctl("put", key, stdin=text)


def await_policy(node, text, source="etcd"):
    wanted = (hashlib.sha256(text.encode()).hexdigest()[:16], source)
    wait_for(lambda: ((policy := node.status()["policy"])["hash"], policy["source"]) == wanted, f"the policy {wanted}")


def test_two_nodes_follow_an_update_a_bad_update_and_an_outage(nodes):
    etcd = Etcd(nodes).start()
    etcd.put(version(1))
    # The first endpoint is a socket of the test's own that takes no connection.
    dead = nodes.cleanup.enter_context(socket.socket())
    dead.bind(("127.0.0.1", 0))
    config = f'etcd = {{ endpoints = ["http://127.0.0.1:{dead.getsockname()[1]}", "{etcd.url}"], key = "{KEY}" }}'
    pair = [nodes.start(name=name, config=config) for name in "ab"]
    for node in pair:
        await_policy(node, version(1))

    etcd.put(version(9), key=KEY + "-canary")
    passing = version(2) + '[[rules]]\naction = "pass"'
    etcd.put(passing)
    for node in pair:
        await_policy(node, passing)

    etcd.put("version = 1\nrulez = 1")
    for node in pair:
        node.await_metric("policy_last_reload_successful", 0)
        assert node.status()["policy"]["last_refusal"][0].startswith(f'etcd:{KEY}:2: unknown key "rulez"')
    etcd.ctl("del", KEY)
    for node in pair:
        node.await_metric("policy_reloads_total", 2, result="refused")
        await_policy(node, passing)

    etcd.process.kill()
    pair[0].await_metric("etcd_up", 0)
    assert pair[0].get("/readyz")[0] == 200
    pair[1].process.kill()
    pair[1] = nodes.start(name="b", config=config, sends=[invite("tel:112", "in-the-outage")])
    await_policy(pair[1], passing, "saved")
    pair[1].await_metric("emergency_requests_total", 1, action="pass")

    etcd.start().put(version(3))
    for node in pair:
        await_policy(node, version(3))
        node.await_metric("etcd_up", 1)
    assert pair[0].ask("POST", "rollback")[0] == 200
    await_policy(pair[0], passing)
    wait_for(lambda: (nodes.folder / "a-state/policy.toml").read_text() == passing, "the rollback to be saved")

    overrides = nodes.folder / "a-state/overrides"
    wait_for(lambda: '"withdrawn_policy":""' not in overrides.read_text(), "the overrides to be saved")
    pair[0].process.kill()
    pair[0] = nodes.start(config=config)
    pair[0].await_metric("etcd_up", 1)
    etcd.put("version = 1\nrulez = 1")
    pair[0].await_metric("policy_reloads_total", 1, result="refused")
    await_policy(pair[0], passing, "saved")


def test_a_user_works_before_and_after_authentication_is_turned_on(nodes):
    etcd = Etcd(nodes).start()
    etcd.put(version(1))
    (nodes.folder / "password").write_text("secret")
    node = nodes.start(config=f'[etcd]\nendpoints = "{etcd.url}"\nkey = "{KEY}"\nuser = "root"\n'
                              'password_file = "password"')
    await_policy(node, version(1))
    node.await_log("has authentication off")
    etcd.enable_authentication()
    etcd.put(version(2))
    await_policy(node, version(2))
    assert node.process.stderr.count("has authentication off") == 1


def test_tls_with_a_client_certificate_and_a_password(nodes):
    def certify(name, *options):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/O={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", *options],
                       cwd=nodes.folder, check=True, capture_output=True)
    certify("ca")
    certify("stranger")
    for name in ("server", "client"):
        certify(name, "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1")
    etcd = Etcd(nodes, "https",
                ["--cert-file=server.pem", "--key-file=server.key", "--client-cert-auth", "--trusted-ca-file=ca.pem"],
                ["--cacert=ca.pem", "--cert=client.pem", "--key=client.key"]).start()
    etcd.put(version(1))
    etcd.enable_authentication()

    def start(authority, password):
        (nodes.folder / "password").write_text(password + "\n")
        return nodes.start(config=f'[etcd]\nendpoints = "{etcd.url}"\nkey = "{KEY}"\nca_file = "{authority}.pem"\n'
                                  'cert_file = "client.pem"\nkey_file = "client.key"\n'
                                  'user = "root"\npassword_file = "password"')

    (nodes.folder / "a-state").mkdir()
    (nodes.folder / "a-state/policy.toml").write_bytes(b"\xff\x00")
    for authority, password, cause in [("stranger", "secret", "certificate"), ("ca", "wrong", "authentication failed")]:
        node = start(authority, password)
        node.await_log(cause)
        await_policy(node, sip.policy(), "file")
        node.process.stop()
    assert (nodes.folder / "a-state/policy.toml.damaged").exists()

    node = start("ca", "secret")
    await_policy(node, version(1))
    etcd.put(version(2))
    await_policy(node, version(2))
