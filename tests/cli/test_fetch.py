"""Every download here goes to a server on this machine, through --mirror."""

import hashlib
import io
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import pytest

from eeglight.cli.main import main
from eeglight.core.errors import InputError
from eeglight.corpora.corpus import Access, Remote, access_to
from eeglight.io.downloads.archives import unpack

PAGE = b"<!DOCTYPE html><title>Please sign in</title>"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, unquote(self.path[1:].replace("+", " "))  # as S3 reads a plus
        server.asked.append(path)
        if path not in server.files:
            return self.send_error(404)
        fault = server.faults[path].pop() if server.faults.get(path) else None
        body = {"page": PAGE, "corrupt": b"other bytes"}.get(fault, server.files[path])
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr("eeglight.io.downloads.download.PAUSE_S", 0)
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked, server.folder = {}, {}, [], tmp_path / "data"
        mirror = f"http://127.0.0.1:{server.server_port}"
        server.fetch = lambda *words: main(["fetch", *words, "--data", str(server.folder), "--mirror", mirror])
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def publish(server, files):
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {path}\n" for path, body in files.items())
    server.files = files | {"SHA256SUMS.txt": sums.encode()}


def names(folder, pattern="*"):
    return sorted(file.name for file in folder.rglob(pattern) if file.is_file())


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, body in members.items():
            archive.writestr(name, body)
    return buffer.getvalue()


def test_chbmit_takes_the_seizure_files_unless_told_otherwise(server, capsys):
    files = {}
    for case in (f"chb{number:02d}" for number in range(1, 25)):
        files[f"{case}/{case}-summary.txt"] = (
            f"File Name: {case}_01.edf\nNumber of Seizures in File: 0\n\nFile Name: {case}_16+.edf\n"
            "Number of Seizures in File: 1\nSeizure Start Time: 1 seconds\nSeizure End Time: 2 seconds\n"
        ).encode()
        files |= {f"{case}/{case}_01.edf": b"calm", f"{case}/{case}_16+.edf": b"seizure"}
    publish(server, files)
    assert server.fetch("chbmit", "--subjects", "chb02") == 0
    assert names(server.folder, "*.edf") == ["chb02_16+.edf"]
    assert server.fetch("chbmit") == 0
    assert len(names(server.folder, "*.edf")) == 24 and server.asked.count("chb02/chb02_16+.edf") == 1
    assert ": 9 GB" in capsys.readouterr().err
    assert server.fetch("chbmit", "--all") == 0
    assert len(names(server.folder, "*.edf")) == 48 and ": 46 GB" in capsys.readouterr().err


@pytest.mark.parametrize(("fault", "words"), [("cut", "cut off"), ("page", "web page"), ("corrupt", "checksum")])
def test_a_bad_transfer_leaves_nothing_and_a_repeat_finishes(server, capsys, fault, words):
    publish(server, {"Subject00_1.edf": b"1" * 999, "Subject00_2.edf": b"2" * 999})
    server.faults["Subject00_2.edf"] = [fault] * 4
    assert server.fetch("eegmat") == 2
    assert words in capsys.readouterr().err and names(server.folder) == ["SHA256SUMS.txt", "Subject00_1.edf"]
    assert server.fetch("eegmat") == 0
    assert (server.folder / "Subject00_2.edf").read_bytes() == b"2" * 999 and server.asked.count("Subject00_1.edf") == 1


def test_an_interruption_leaves_no_partial_file_and_a_damaged_one_is_replaced(server, monkeypatch):
    publish(server, {"Subject00_1.edf": b"signal"})

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("eeglight.io.downloads.download.file_digest", interrupt)
        assert server.fetch("eegmat") == 130
    assert names(server.folder) == ["SHA256SUMS.txt"]
    (server.folder / "Subject00_1.edf").write_bytes(b"sig")
    assert server.fetch("eegmat") == 0 and (server.folder / "Subject00_1.edf").read_bytes() == b"signal"


def test_a_listing_cannot_write_outside_the_folder(server, capsys):
    publish(server, {"notes.txt": b"a", "../outside.txt": b"b"})
    assert server.fetch("eegmat") == 2
    assert "leads outside" in capsys.readouterr().err and names(server.folder.parent) == ["SHA256SUMS.txt"]


def test_archives_without_checksums_are_unpacked_once(server, capsys, monkeypatch):
    paths = tuple(f"sets/{letter}.zip" for letter in "zonfs")
    monkeypatch.setattr("eeglight.api.fetch.access_to", lambda _: Access("", "", "", Remote("", "3 MB", paths)))
    server.files = {path: zipped({f"{path[-5].upper()}001.txt": "12\n"}) for path in paths}
    server.faults[paths[1]] = ["page"] * 3
    assert server.fetch("zipped") == 2 and "web page" in capsys.readouterr().err
    assert server.fetch("zipped") == 0 and server.fetch("zipped") == 0
    assert names(server.folder, "[!.]*") == [f"{letter}001.txt" for letter in "FNOSZ"]
    assert server.asked.count(paths[0]) == 1 and "0 files downloaded, 5 already there" in capsys.readouterr().out


def test_a_missing_file_is_not_asked_for_again(server, capsys):
    assert server.fetch("eegmat") == 2
    assert "404" in capsys.readouterr().err and server.asked == ["SHA256SUMS.txt"]


def test_a_licensed_corpus_says_where_to_apply(server, capsys):
    assert server.fetch("deap") == 0
    told = capsys.readouterr().out
    assert access_to("deap").homepage in told and "s01.mat" in told and not server.asked


def tarred(name, kind=tarfile.REGTYPE):
    buffer, member = io.BytesIO(), tarfile.TarInfo(name)
    member.type, member.linkname = kind, ".."
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.zip", zipped({"fine": "", "../up": ""}), "outside"),
        ("a.zip", zipped({"..\\up": ""}), "outside"),
        ("a.zip", zipped({"zeros": bytes(10**6)}), "times its size"),
        ("a.zip", zipped({"cut": "x" * 99})[:-30], "not a whole"),
        ("a.tgz", tarred("a/../../up"), "outside"),
        ("a.tgz", tarred("link", tarfile.SYMTYPE), "a link"),
        ("a.tgz", tarred("cut")[:40], "not a whole"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unsafe_archive_writes_nothing(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        unpack(tmp_path / name, tmp_path / "out")
    assert names(tmp_path) == [name]


def test_a_tar_archive_is_unpacked(tmp_path):
    (tmp_path / "a.tgz").write_bytes(tarred("./set/x.txt"))
    assert unpack(tmp_path / "a.tgz", tmp_path) == [tmp_path / "set" / "x.txt"] and "x.txt" in names(tmp_path)
