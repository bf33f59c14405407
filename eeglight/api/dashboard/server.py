"""The dashboard's web server, on loopback. It reads run folders, and writes nothing into them but reports."""

import json
import math
import mimetypes
import os
import secrets
import threading
from collections.abc import Callable
from functools import lru_cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, quote, unquote, urlsplit

from eeglight.api.dashboard import run_page
from eeglight.api.dashboard.comparing import comparison
from eeglight.api.dashboard.listing import data_name, describe, listing
from eeglight.api.dashboard.mistakes import Mistakes
from eeglight.api.dashboard.optuna_view import OptunaView, is_local
from eeglight.api.dashboard.run_page import WatchedRun
from eeglight.api.dashboard.signal import Signals
from eeglight.core.errors import InputError, require
from eeglight.report import report
from eeglight.runs import record
from eeglight.runs.overview import overview, version_of
from eeglight.runs.results import summarise
from eeglight.runs.stored import StoredRun
from eeglight.runs.watching import FitWatcher

_SERVED = {".html", ".svg", ".png", ".csv", ".tex", ".json", ".yaml", ".txt"}
# A run folder may come from someone else, so its files get no script.
_FILE_POLICY = "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'"
_PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"
)
_STATIC = Path(__file__).with_name("static")
_PAGES = {"/": "list.html", "/run": "run.html", "/eeg": "eeg.html", "/compare": "compare.html"}
_KINDS = {".js": "text/javascript", ".css": "text/css"}
_RUNS_IN_MEMORY = 8


class Dashboard(ThreadingHTTPServer):
    def __init__(self, root: Path, port: int) -> None:
        require(
            root.is_dir(), f"There is no folder {root}. Start a run first, or name the folder that holds your runs."
        )
        require(0 <= port <= 65_535, f"--port {port} must be between 0 and 65535.")
        self.root, self.optuna, self.token = root.resolve(), OptunaView(), secrets.token_hex(24)
        self.drawing = threading.Lock()  # matplotlib's style is global
        self._watcher = lru_cache(_RUNS_IN_MEMORY)(lambda folder, _version: FitWatcher(folder))
        self._opened = lru_cache(_RUNS_IN_MEMORY)(self._open)
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(f"Port {port} cannot be used: {error.strerror}. Choose another with --port.") from None

    @property
    def url(self) -> str:
        """Return the address to open. Other users of the machine can reach the port, but they lack the token."""
        return f"http://127.0.0.1:{self.server_port}/?token={self.token}"

    def inside(self, name: str | Path) -> Path:
        """Return the path of that name below the root, once links are resolved."""
        path = (self.root / name).resolve()
        if not path.is_relative_to(self.root):
            raise FileNotFoundError(name)
        return path

    def watch(self, folder: Path) -> WatchedRun:
        return WatchedRun(folder, self._watcher(folder, version_of(folder / record.FILE)))

    def ended(self, folder: Path) -> tuple[Mistakes, Signals]:
        """Return the test results and the signal of a run, unless it is still going."""
        row = overview(folder)
        require(not row.get("live"), "This run is still going. Its test results are shown once it has ended.")
        return self._opened(folder, version_of(folder / record.FILE), row.get("done"))

    def _open(self, folder: Path, *_version: object) -> tuple[Mistakes, Signals]:
        run = self.watch(folder)
        return Mistakes(run), Signals(run)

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
            self._queries = parse_qs(url.query, keep_blank_values=True, errors="surrogateescape")
            self._query = {key: values[0] for key, values in self._queries.items()}
            self._route(unquote(url.path, errors="surrogateescape"), self._query.get("run", ""))
        except InputError as error:
            self._say(str(error), HTTPStatus.CONFLICT)
        except ConnectionError:
            pass  # the reader has gone to another page
        except (OSError, ValueError, LookupError, OverflowError) as error:
            reason = f"There is no such page, or a file that it needs is missing or damaged: {error!r}"
            self._say(reason, HTTPStatus.NOT_FOUND)

    def _route(self, path: str, run: str) -> None:
        server = self.server
        answers: dict[str, Callable[[Path], object]] = {
            "/runs.json": lambda _: listing(server.root),
            "/run.json": self._run,
            "/fit.json": self._fit,
            "/mistakes.json": lambda folder: server.ended(folder)[0].tables,
            "/moments.json": self._moments,
            "/signal.json": self._signal,
            "/compare.json": self._compare,
        }
        if path == "/signal.json" and not self._has_token():
            advice = "To see patients' signal, open the address that `eeglight dashboard` printed, with its token."
            self._say(advice, HTTPStatus.FORBIDDEN)
        elif path in answers:
            self._send(json.dumps(answers[path](server.inside(run)), allow_nan=False).encode(), "application/json")
        elif path in _PAGES:
            self._send((_STATIC / _PAGES[path]).read_bytes(), "text/html", _PAGE_POLICY)
        elif path.startswith("/static/"):
            self._send_static(path.removeprefix("/static/"))
        elif path == "/report":
            self._refresh_report(server.inside(run))
            self._redirect(quote(os.fsencode(f"/files/{run}/report.html")))
        elif path == "/optuna":
            journal = server.inside(Path(run, "optuna.journal"))
            self._redirect(server.optuna.url_of(journal, run, record.Record.load(server.inside(run))))
        elif path.startswith("/files/") and (file := server.inside(path.removeprefix("/files/"))).suffix in _SERVED:
            self._send(file.read_bytes(), mimetypes.guess_type(file)[0] or "text/plain")
        else:
            raise FileNotFoundError(path)

    def _run(self, folder: Path) -> dict[str, Any]:
        require(folder.is_dir(), "This run's folder is gone.")
        page = describe(folder)
        page |= {
            "name": folder.relative_to(self.server.root).as_posix(),
            "data_name": data_name(page.get("data"), set()),
        }
        if "fits" not in page:
            return page
        run, live = self.server.watch(folder), page["live"]
        number = int(self._query["candidate"]) if self._query.get("candidate") else None
        return page | {
            "command": run.tree["provenance"]["command"],
            "grid": run_page.grid(run, live),
            "landscape": run_page.landscape(run),
            "curves": run_page.curves(run, live, number),
        }

    def _fit(self, folder: Path) -> dict[str, Any]:
        candidate, fold = int(self._query["candidate"]), int(self._query["fold"])
        return run_page.fit_details(self.server.watch(folder), candidate, fold, self.server.inside)

    def _moments(self, folder: Path) -> dict[str, Any]:
        mistakes = self.server.ended(folder)[0]
        return mistakes.moments(self._query) | {"stamps": mistakes.run.record.stamps, "name": self._query["run"]}

    def _signal(self, folder: Path) -> dict[str, Any]:
        (mistakes, signals), query = self.server.ended(folder), self._query
        candidate, recording = mistakes.fits[int(query["fold"])].candidate, query["recording"]
        shown = signals.stretch(candidate, recording, float(query["start"]), float(query["seconds"]))
        return shown | {
            "classes": mistakes.run.record.classes,
            "positive": mistakes.run.record.positive,
            "alarms": mistakes.alarms(recording),
            "whole": mistakes.output(recording, -math.inf, math.inf),
            "near": mistakes.output(recording, shown["start_s"], shown["stop_s"]),
        }

    def _compare(self, _: Path) -> dict[str, Any]:
        return comparison({name: self.server.watch(self.server.inside(name)) for name in self._queries["run"]})

    def _has_token(self) -> bool:
        return secrets.compare_digest(self.headers.get("X-Token", "").encode(), self.server.token.encode())

    def _refresh_report(self, folder: Path) -> None:
        run, row = StoredRun(folder), overview(folder)
        require(
            not (row.get("live") and run.record.kind == "sweep"),
            "This sweep is still going, and its report would show test scores. Its page shows the validation scores.",
        )
        if row["status"] != "finished" or not (folder / "report.html").exists():
            with self.server.drawing:
                report.write_report(run, summarise(run, run.predictions()))

    def _send_static(self, name: str) -> None:
        known = {path.name: path for path in _STATIC.iterdir()} | {
            "report.css": files("eeglight.report") / "templates" / "style.css",
            "plotly.js": files("plotly") / "package_data" / "plotly.min.js",
        }
        kept = "max-age=86400" if name == "plotly.js" else "no-store"  # it is large, and slow to compile
        self._send(known[name].read_bytes(), _KINDS[Path(name).suffix], cache=kept)

    def _say(self, message: str, status: int) -> None:
        self._send(message.encode(errors="replace"), "text/plain", status=status)

    def _send(
        self, body: bytes, kind: str, policy: str = _FILE_POLICY, status: int = HTTPStatus.OK, cache: str = "no-store"
    ) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", policy)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Referrer-Policy", "no-referrer")
        self.send_header("Cache-Control", cache)
        self.end_headers()
        self.wfile.write(body)

    def _redirect(self, location: str) -> None:
        self.send_response(HTTPStatus.SEE_OTHER)
        self.send_header("Location", location)
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        """Log nothing. The page asks every few seconds, which would flood the terminal."""
