"""Serve the page and its data. Only a fixed set of paths is served, and all are read-only."""

import ipaddress
import json
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

from emulator.address import split_address
from sdr_app.errors import ScenarioError

ANY_PORT = "127.0.0.1:0"
MOST_SLOTS_SHOWN = 400
_PAGE = Path(__file__).parent / "page"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_OWN_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
# Anybody may have made a run's folder, so its report is sandboxed: no scripts, and no origin.
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"

Viewer = Callable[[int | None, int], dict[str, Any]]
"""A function of (slot, count) that returns the page's data for `count` slots, ending at `slot`.

If `slot` is None, the data ends at the latest slot.
"""


class PageServer(ThreadingHTTPServer):
    """The HTTP server of the page.

    `reports` has the path of each run's report.html. Those files do not have to exist yet.
    """

    block_on_close = False

    def __init__(self, address: str, viewer: Viewer, reports: Sequence[Path] = ()) -> None:
        host, port = split_address(address)
        self.address_family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
        try:
            super().__init__((host.strip("[]"), port), _Handler)
        except OSError as error:
            raise ScenarioError(
                f"Cannot serve the page on {address}: {error.strerror}. Give --listen an IP "
                "address of this computer and a free port. Port 0 picks a free port automatically."
            ) from None
        self.is_on_every_address = host in ("0.0.0.0", "[::]")
        self.host = host.lower()
        shown = socket.gethostname() if self.is_on_every_address else host
        self.url = f"http://{shown}:{self.server_address[1]}/"
        self.files = {f"/{path.name}": path for path in _PAGE.iterdir() if path.suffix in _TYPES}
        self.files["/"] = _PAGE / "index.html"
        self.reports = {f"/report/{number}": path for number, path in enumerate(reports)}
        self._viewer, self._lock = viewer, threading.Lock()

    def server_bind(self) -> None:
        """Bind the socket, without the host name look-up that `HTTPServer` would make."""
        TCPServer.server_bind(self)

    def is_own_name(self, name: str) -> bool:
        """Check whether a request's host name is a name of this server.

        Another website could point its own name at this address to read the data (DNS rebinding).
        """
        if name in ("localhost", self.host.strip("[]")):
            return True
        if self.is_on_every_address:
            with suppress(ValueError):
                return bool(ipaddress.ip_address(name))
            return name == socket.gethostname().lower()
        return False

    def view(self, slot: int | None, count: int) -> bytes:
        """Return the page's data as JSON. A lock makes simultaneous requests take turns."""
        with self._lock:
            return json.dumps(self._viewer(slot, count)).encode()


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 30

    def handle(self) -> None:
        with suppress(OSError):  # The page was closed.
            super().handle()

    def do_GET(self) -> None:
        try:
            self._answer()
        except ValueError:
            self._refuse(HTTPStatus.BAD_REQUEST)

    def log_message(self, format: str, *arguments: Any) -> None:
        pass

    def _answer(self) -> None:
        server, url = self.server, urlsplit(self.path)
        if not server.is_own_name(urlsplit(f"//{self.headers.get('Host', '')}").hostname or ""):
            self._refuse(HTTPStatus.MISDIRECTED_REQUEST)
        elif url.path == "/view.json":
            asked = {name: int(values[0]) for name, values in parse_qs(url.query).items()}
            slot = max(0, asked["slot"]) if "slot" in asked else None
            count = min(max(asked.get("count", 60), 2), MOST_SLOTS_SHOWN)
            self._send(server.view(slot, count), "application/json")
        elif path := server.files.get(url.path):
            self._send(path.read_bytes(), _TYPES[path.suffix])
        elif (path := server.reports.get(url.path)) and path.is_file() and not path.is_symlink():
            self._send(path.read_bytes(), "text/html", _REPORT_POLICY)
        else:
            self._refuse(HTTPStatus.NOT_FOUND)

    def _refuse(self, status: HTTPStatus) -> None:
        self._send(status.phrase.encode(), "text/plain", status=status)

    def _send(
        self, body: bytes, kind: str, policy: str = _OWN_POLICY, status: HTTPStatus = HTTPStatus.OK
    ) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", policy)
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)
