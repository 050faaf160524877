"""A real S3-compatible server on loopback, which takes any keys."""

import logging
from contextlib import contextmanager
from http.client import HTTPConnection

from tests.support.environment import free_port

KEYS = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}


@contextmanager
def s3_server(*buckets):
    """Gives its endpoint."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    try:
        for bucket in buckets:
            connection = HTTPConnection("127.0.0.1", port)
            connection.request("PUT", f"/{bucket}")
            assert connection.getresponse().status == 200
            connection.close()
        yield f"http://127.0.0.1:{port}"
    finally:
        server.stop()
