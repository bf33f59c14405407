"""A W&B server on loopback, which knows just enough to start, stream and continue runs."""

import gzip
import json
import re
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class MockWandb(ThreadingHTTPServer):
    """`history` and `summary` hold what arrived, by the id of the run. While `answers` is not set, requests hang."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.status = f"http://127.0.0.1:{self.server_port}", 200
        self.names, self.history, self.summary = {}, defaultdict(list), {}
        self.answers = threading.Event()
        self.answers.set()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def handle_error(self, *_):
        """A client that gave up waiting is no error."""

    def graphql(self, query, variables):
        operation = re.match(r"\s*\w+\s+(\w+)", query)[1]
        project = {"id": "p", "name": "eeglight", "entity": {"id": "e", "name": "lab"}}
        name = variables.get("name") or variables.get("id")
        if operation == "UpsertBucket":
            self.names[name] = variables.get("displayName") or self.names.get(name)
            bucket = {"id": name, "name": name, "displayName": self.names[name], "project": project}
            return {"upsertBucket": {"bucket": bucket | {"historyLineCount": len(self.history[name])}}}
        if operation == "RunResumeStatus" and name in self.names:
            rows = self.history[name]
            bucket = {"id": name, "name": name, "summaryMetrics": json.dumps(self.summary.get(name, {}))}
            bucket |= {"historyLineCount": len(rows), "eventsLineCount": 0, "logLineCount": 0, "config": "{}"}
            bucket |= {"historyTail": json.dumps([json.dumps(row) for row in rows[-1:]]), "eventsTail": "[]"}
            return {"model": project | {"bucket": bucket | {"wandbConfig": '{"t": 1}', "tags": []}}}
        if operation == "CreateRunFiles":
            return {"createRunFiles": {"runID": "r", "uploadHeaders": [], "files": []}}
        if "viewer" in query:
            return {"viewer": {"id": "v", "entity": "lab", "username": "me"}}
        return {"project": None, "model": None} if query.lstrip().startswith("query") else None

    def stream(self, name, files):
        self.history[name] += map(json.loads, files.get("wandb-history.jsonl", {}).get("content", ()))
        for line in files.get("wandb-summary.json", {}).get("content", ()):
            self.summary[name] = json.loads(line)
        return {}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        asked = json.loads(gzip.decompress(body) if self.headers["Content-Encoding"] == "gzip" else body)
        server.answers.wait()
        if server.status != 200:
            answer = {}
        elif self.path.endswith("file_stream"):
            answer = server.stream(self.path.split("/")[-2], asked.get("files") or {})
        else:
            data = server.graphql(asked["query"], asked.get("variables") or {})
            answer = {"errors": [{"message": "not in this mock"}]} if data is None else {"data": data}
        self.send_response(server.status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_):
        pass
