"""A real OPC UA server on loopback, and a cable to it that can be cut."""

import asyncio
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import count

from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from asyncua.crypto.permission_rules import User, UserRole
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.environment import free_port

NAMESPACE = "urn:mill"


def make_certificate(folder, name, uri=True):
    """Writes NAME.pem, NAME.der, NAME.key and, under the password "sesame", NAME.locked."""
    key = rsa.generate_private_key(65537, 2048)
    subject, present = x509.Name.from_rfc4514_string(f"CN={name}"), datetime.now(UTC)
    names = [x509.UniformResourceIdentifier(f"urn:test:{name}") if uri else x509.DNSName(name)]
    certificate = (
        x509.CertificateBuilder(
            subject, subject, key.public_key(), 1, present - timedelta(1), present + timedelta(1)
        )
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .sign(key, hashes.SHA256())
    )
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(forms.Encoding.PEM))
    (folder / f"{name}.der").write_bytes(certificate.public_bytes(forms.Encoding.DER))
    for suffix, lock in (("key", forms.NoEncryption()), ("locked", forms.BestAvailableEncryption(b"sesame"))):
        (folder / f"{name}.{suffix}").write_bytes(
            key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, lock)
        )


class Plc:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.logins, self.writes, self._numbers = [], [], count()
        for name in ("server", "client", "operator"):
            make_certificate(folder, name, uri=name != "operator")
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.run(self._start())

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    async def _start(self):
        self.server = server = Server(user_manager=self)
        await server.init()
        server.set_endpoint(self.url)
        await server.set_application_uri("urn:test:server")
        await server.load_certificate(self.folder / "server.der")
        await server.load_private_key(self.folder / "server.key", format="pem")
        kinds = ua.SecurityPolicyType
        server.set_security_policy(
            [
                kinds.NoSecurity,
                kinds.Basic256Sha256_SignAndEncrypt,
                kinds.Aes128Sha256RsaOaep_Sign,
                kinds.Aes256Sha256RsaPss_SignAndEncrypt,
            ]
        )
        self.index = await server.register_namespace(NAMESPACE)
        self._mill = await server.nodes.objects.add_object(self.index, "Mill")
        server.subscribe_server_callback(CallbackType.PreWrite, self._note_write)
        await server.start()

    def _note_write(self, event, dispatcher):
        if event.is_external:
            self.writes.append(event)

    def get_user(self, iserver, username=None, password=None, certificate=None):
        self.logins.append((username, certificate))
        return (
            User(role=UserRole.User)
            if username is None or (username, password) == ("meter", "pässword")
            else None
        )

    async def _stop(self):
        await self.server.stop()
        sessions = asyncio.all_tasks() - {asyncio.current_task()}
        for task in sessions:
            task.cancel()
        await asyncio.gather(*sessions, return_exceptions=True)

    def close(self):
        self.run(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)

    def new_id(self):
        return f"ns={self.index};s=Tag{next(self._numbers)}"

    def add(self, value, node=None, unit=None, **details):
        """Returns the variable's id."""
        node = node or self.new_id()
        variant = value if isinstance(value, ua.Variant) else ua.Variant(value)
        variable = self.run(
            self._mill.add_variable(ua.NodeId.from_string(node), node.split("=")[-1], variant)
        )
        if unit:
            information = ua.EUInformation(DisplayName=ua.LocalizedText(unit))
            self.run(variable.add_property(ua.NodeId(0, self.index), "0:EngineeringUnits", information))
        self.set(node, variant, **details)
        return node

    def set(self, node, value, status="Good", at=None):
        present = datetime.now(UTC)
        data = ua.DataValue(value, ua.StatusCode(status), at or present, present)
        self.run(self.server.write_attribute_value(ua.NodeId.from_string(node), data))

    def subscriptions(self):
        return list(self.server.iserver.subscription_service.subscriptions.values())


class Cable:
    """Passes bytes to the server. Unplugged it refuses connections; jammed it accepts and passes nothing."""

    def __init__(self, plc):
        self._plc, self._port, self._ends = plc, free_port(), []
        self.url = f"opc.tcp://127.0.0.1:{self._port}"
        self.jammed = False
        self.accepted = self.open = 0
        self.plug()

    def plug(self):
        self._listener = self._plc.run(asyncio.start_server(self._join, "127.0.0.1", self._port))

    def unplug(self):
        async def close():
            self._listener.close()
            for end in self._ends:
                end.close()

        self._plc.run(close())

    async def _join(self, reader, writer):
        self.accepted += 1
        self.open += 1
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._plc.port)
        self._ends += [writer, far_writer]
        await asyncio.gather(self._pass(reader, far_writer), self._pass(far_reader, writer))
        self.open -= 1

    async def _pass(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                if not self.jammed:
                    writer.write(data)
        writer.close()


def plant(url, nodes, keys="", channels=None):
    """Each channel is in m3/h unless `channels` describes it. A node is an id, or a point's table."""
    tables = dict.fromkeys(nodes, '{ unit = "m3/h" }') | (channels or {})
    lines = [f"{name} = {table}" for name, table in tables.items()]
    points = [f"{name} = {node if node[0] == '{' else repr(node)}" for name, node in nodes.items()]
    source = ["[sources.plc]", 'type = "opcua"', f'url = "{url}"', 'interval = "0.05 s"', keys]
    return "\n".join(["[channels]", *lines, *source, "[sources.plc.read]", *points])
