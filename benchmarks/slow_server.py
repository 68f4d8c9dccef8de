"""A local web server with the delay and the speed of an object store."""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

FIRST_BYTE_SECONDS = 0.08
BYTES_PER_SECOND = 40e6  # on each connection
_PIECE = 1 << 20


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    file: Path

    def do_HEAD(self) -> None:
        self._begin()

    def do_GET(self) -> None:
        wanted, started = self._begin(), time.perf_counter()
        with self.file.open("rb") as file, suppress(ConnectionError):
            for first in wanted[::_PIECE]:
                end = min(first + _PIECE, wanted.stop)
                due = started + (end - wanted.start) / BYTES_PER_SECOND
                time.sleep(max(due - time.perf_counter(), 0))
                self.connection.sendfile(file, first, end - first)

    def _begin(self) -> range:
        """Send the headers, and return the bytes that are to follow."""
        time.sleep(FIRST_BYTE_SECONDS)
        size = self.file.stat().st_size
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if self.path != f"/{self.file.name}":
            self.send_response(404)
            wanted = range(0)
        elif asked:
            wanted = range(int(asked[1]), min(int(asked[2] or size) + 1, size))
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {wanted.start}-{wanted.stop - 1}/{size}")
        else:
            self.send_response(200)
            wanted = range(size)
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(len(wanted)))
        self.end_headers()
        return wanted

    def log_message(self, *_: object) -> None:
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 128  # with the usual five, connections made at once would stall


@contextmanager
def served(file: Path) -> Iterator[str]:
    """The URL at which `file` can be read meanwhile."""
    handler = type("Handler", (_Handler,), {"file": file})
    with _Server(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{file.name}"
        finally:
            server.shutdown()
