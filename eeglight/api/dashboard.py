"""`eeglight dashboard`: an index of runs, served on loopback."""

import json
import mimetypes
import os
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, quote, unquote, urlsplit

from eeglight.api.optuna_view import OptunaView, is_local
from eeglight.core.errors import InputError, require
from eeglight.report.page import template
from eeglight.report.report import write_report
from eeglight.runs.overview import find_runs, overview
from eeglight.runs.results import summarise
from eeglight.runs.stored import StoredRun

_SERVED = {".html", ".svg", ".png", ".csv", ".tex", ".json", ".yaml", ".txt"}
# A run folder may come from someone else, so its files get no script.
_FILE_POLICY = "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'"
_INDEX_POLICY = "default-src 'self'; style-src 'unsafe-inline'"


class Dashboard(ThreadingHTTPServer):
    def __init__(self, root: Path, port: int) -> None:
        require(
            root.is_dir(), f"There is no folder {root}. Start a run first, or name the folder that holds your runs."
        )
        require(0 <= port <= 65_535, f"--port {port} must be between 0 and 65535.")
        self.root, self.optuna = root.resolve(), OptunaView()
        self.drawing = threading.Lock()  # matplotlib's style is global
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(f"Port {port} cannot be used: {error.strerror}. Choose another with --port.") from None

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_port}/"

    def inside(self, name: str) -> Path:
        """Return the path of that name below the root, once links are resolved."""
        path = (self.root / name).resolve()
        if not path.is_relative_to(self.root):
            raise FileNotFoundError(name)
        return path

    def server_close(self) -> None:
        self.optuna.close()
        super().server_close()


class _Handler(BaseHTTPRequestHandler):
    server: Dashboard

    def do_GET(self) -> None:
        if not is_local(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN)
            return
        url = urlsplit(self.path)
        try:
            query = parse_qs(url.query, errors="surrogateescape")
            self._route(unquote(url.path, errors="surrogateescape"), query.get("run", [""])[0])
        except InputError as error:
            self._send(str(error).encode(errors="replace"), "text/plain", status=HTTPStatus.CONFLICT)
        except (OSError, ValueError):
            self.send_error(HTTPStatus.NOT_FOUND)

    def _route(self, path: str, run: str) -> None:
        root = self.server.root
        if path == "/":
            self._send(
                template("dashboard.html").render(root=root).encode(errors="replace"), "text/html", _INDEX_POLICY
            )
        elif path == "/dashboard.js":
            self._send(template("dashboard.js").render().encode(), "text/javascript")
        elif path == "/runs.json":
            names = [folder.relative_to(root).as_posix() for folder in find_runs(root)]
            # Quoted here, since a browser refuses to quote a name that is not UTF-8.
            rows = [{"name": name, "quoted": quote(os.fsencode(name))} | overview(root / name) for name in names]
            self._send(json.dumps(rows).encode(), "application/json")
        elif path == "/report":
            self._refresh_report(self.server.inside(run))
            self._redirect(quote(os.fsencode(f"/files/{run}/report.html")))
        elif path == "/optuna":
            self._redirect(self.server.optuna.url_of(self.server.inside(f"{run or '.'}/optuna.journal"), run))
        elif (
            path.startswith("/files/") and (file := self.server.inside(path.removeprefix("/files/"))).suffix in _SERVED
        ):
            self._send(file.read_bytes(), mimetypes.guess_type(file)[0] or "text/plain")
        else:
            raise FileNotFoundError(path)

    def _refresh_report(self, folder: Path) -> None:
        run = StoredRun(folder)
        if run.record.status != "finished" or not (folder / "report.html").exists():
            with self.server.drawing:
                write_report(run, summarise(run, run.predictions()))

    def _send(self, body: bytes, kind: str, policy: str = _FILE_POLICY, status: int = HTTPStatus.OK) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", policy)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def _redirect(self, location: str) -> None:
        self.send_response(HTTPStatus.SEE_OTHER)
        self.send_header("Location", location)
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        """Log nothing. The page asks every few seconds, which would flood the terminal."""
