"""A range-request server on loopback: python range_server.py FOLDER. It prints its port.

For a file whose name starts with "flaky", one request past the first bytes fails. For "broken",
all of those do. For "short", requests for over 600,000 bytes fail. For "busy", the first four for
its mask do. Each request is noted in the file "requests", with the bytes that were sent.
"""

import re
import sys
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

FOLDER = Path(sys.argv[1])
asked = Counter()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = FOLDER / Path(urlsplit(self.path).path).name
        asked[path.name] += 1
        if not path.is_file():
            self.note(0, 0)
            return self.send_error(404)
        if path.name == "busy.tif.msk" and asked[path.name] <= 4:
            return self.send_error(503)
        data = path.read_bytes()
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        first, last = (
            (int(wanted[1]), min(int(wanted[2]), len(data) - 1)) if wanted else (0, len(data) - 1)
        )
        failed = FOLDER / "failed once"
        if first and (
            path.name.startswith("broken")
            or (path.name.startswith("flaky") and not failed.exists())
        ):
            failed.touch()
            return self.send_error(503)
        if wanted and path.name.startswith("short") and last - first > 600_000:
            failed.touch()
            return self.send_error(503)
        self.note(first, last + 1 if self.command == "GET" else first)
        self.send_response(206 if wanted else 200)
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(last + 1 - first))
        if wanted:
            self.send_header("Content-Range", f"bytes {first}-{last}/{len(data)}")
        self.end_headers()
        if self.command == "GET":
            time.sleep(0.02 * bool(first))  # as long as it takes to begin reading ahead
            self.wfile.write(data[first : last + 1])

    do_HEAD = do_GET

    def note(self, start, stop):
        with (FOLDER / "requests").open("a") as log:
            log.write(f"{self.path.partition('?')[0]} {start} {stop}\n")

    def log_message(self, *arguments):
        pass


ThreadingHTTPServer.request_queue_size = 128
server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
