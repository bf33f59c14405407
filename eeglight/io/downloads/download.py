"""Downloading so that a file is either complete and checked, or absent."""

import re
import time
from pathlib import Path

from eeglight.core.errors import InputError, require
from eeglight.core.hashing import file_digest

ATTEMPTS = 3
PAUSE_S = 2.0

_TIMEOUT_S = 60
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|error)\b", re.IGNORECASE)


def download(url: str, target: Path, sha256: str | None = None) -> None:
    """Replace `target` only once the whole file has arrived and passed its checks."""
    import pooch
    import requests

    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f".{target.name}.part")
    try:
        for attempt in range(ATTEMPTS):
            time.sleep(attempt * PAUSE_S)
            try:
                pooch.HTTPDownloader(chunk_size=1 << 20, timeout=_TIMEOUT_S)(url, part, None)
                fault = _fault(part, target, sha256)
            except requests.HTTPError as error:
                status = getattr(error.response, "status_code", None)
                fault = f"the server answered with error {status}"
                if status in (401, 403, 404, 410):
                    break
            except requests.exceptions.ChunkedEncodingError:
                fault = "the transfer was cut off"
            except requests.RequestException as error:
                fault = f"the server could not be reached ({type(error).__name__})"
            if not fault:
                part.replace(target)
                return
    finally:
        part.unlink(missing_ok=True)
    raise InputError(f"Could not download {url}: {fault}.")


def _fault(part: Path, target: Path, sha256: str | None) -> str | None:
    if sha256 and file_digest(part) == sha256:
        return None
    with part.open("rb") as file:
        start = file.read(512)
    if _WEB_PAGE.match(start) and target.suffix not in (".htm", ".html"):
        return "the server sent a web page, such as an error or a login form, in its place"
    if sha256:
        return "what arrived does not match its published checksum"
    return None if start else "the server sent an empty file"


def read_checksums(listing: Path) -> dict[str, str]:
    """Return the SHA-256 of each path in the output of `sha256sum`."""
    lines = [
        line.strip() for line in listing.read_text(encoding="utf-8", errors="replace").splitlines() if line.strip()
    ]
    matches = [re.fullmatch(r"([0-9a-fA-F]{64})\s+\*?(?:\./)?(.+)", line) for line in lines]
    require(lines and all(matches), f"{listing.name} as the server sent it is not a list of checksums.")
    return {match[2]: match[1].lower() for match in matches if match}
