"""optuna-dashboard on loopback, over copies of runs' studies, so that the coordinator stays their only writer."""

import tempfile
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from eeglight.core.errors import import_extra, require
from eeglight.report.words import metric_name
from eeglight.runs.record import Record


def is_local(host: str) -> bool:
    """Tell whether a request names this machine as local.

    Any other name means that a web page points its domain here.
    """
    return host.partition(":")[0] in ("127.0.0.1", "localhost")


class OptunaView:
    def __init__(self) -> None:
        self._server: WSGIServer | None = None
        self._lock = threading.Lock()

    def url_of(self, journal: Path, name: str, record: Record) -> str:
        """Copy the journal's latest study as it is now, starting the server on first use."""
        import optuna

        from eeglight.study.search_storage import open_journal

        require(
            journal.is_file(),
            f"{name} has no journal. If the sweep has a sweep.storage, run optuna-dashboard on that URL.",
        )
        name = " ".join([*record.stamps, name])
        with self._lock, tempfile.TemporaryDirectory() as scratch:
            server = self._server or self._start()
            copy = Path(scratch, "journal")
            copy.write_bytes(journal.read_bytes())
            source = open_journal(copy)
            if name in optuna.get_all_study_names(self._storage):
                optuna.delete_study(study_name=name, storage=self._storage)
            latest = optuna.get_all_study_names(source)[-1]
            optuna.copy_study(from_study_name=latest, from_storage=source, to_storage=self._storage, to_study_name=name)
            with warnings.catch_warnings(action="ignore"):  # Optuna calls this method experimental
                study = optuna.load_study(study_name=name, storage=self._storage)
                study.set_metric_names([f"validation {metric_name(record.metric)}"])
            number = self._storage.get_study_id_from_name(name)
        return f"http://127.0.0.1:{server.server_port}/dashboard/studies/{number}"

    def _start(self) -> WSGIServer:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._storage = optuna.storages.InMemoryStorage()
        with warnings.catch_warnings(action="ignore"):
            app = import_extra("optuna_dashboard", "dashboard", "The view of a sweep").wsgi(self._storage)

        def local_only(environ: dict[str, Any], respond: Callable[..., Any]) -> Any:
            if is_local(environ.get("HTTP_HOST", "")):
                return app(environ, respond)
            respond("403 Forbidden", [])
            return []

        self._server = make_server("127.0.0.1", 0, local_only, _Server, _Quiet)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self._server

    def close(self) -> None:
        if self._server:
            self._server.shutdown()
            self._server.server_close()


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class _Quiet(WSGIRequestHandler):
    def log_message(self, *_: Any) -> None:
        """Log nothing, because requests are not worth a line each."""
