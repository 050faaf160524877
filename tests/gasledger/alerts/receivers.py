"""A real web server and a real mail server on loopback, which keep what they are sent."""

import json
import ssl
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.certificates import self_signed
from tests.support.environment import free_port


@contextmanager
def webhook_server():
    """It answers with its `status`, and keeps every request in `tries` and the accepted in `events`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            event, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), server.status
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            server.tries.append((self.path, self.headers, event))
            server.events += [event] * (status == 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.tries, server.events = 200, [], []
        server.url = f"http://127.0.0.1:{server.server_port}/hook/s3cret"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def mail_server(folder, security):
    """It takes the login box/sesame. Yields its port, and a list of recipients and messages."""
    mails, context = [], ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(*self_signed(folder))

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            mails.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
            return "250 OK"

    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"box", b"sesame"), handled=False)

    options = {
        "starttls": {"tls_context": context, "require_starttls": True, "auth_required": True},
        "tls": {"ssl_context": context, "auth_require_tls": False},
        "none": {"auth_require_tls": False},
    }[security]
    controller = Controller(
        Handler(),
        "127.0.0.1",
        free_port(),
        ready_timeout=60,
        server_hostname="test",
        authenticator=authenticate,
        **options,
    )
    controller.start()
    try:
        yield controller.port, mails
    finally:
        controller.stop()
