"""Recognising a binary file that was transferred as text, which puts a CR before every LF and shifts the samples."""

import re
from pathlib import Path

from eeglight.core.errors import require

_CHUNK = 1 << 16
_LONE_LF = re.compile(rb"(?<!\r)\n")
_FEWEST_CONTEXTS = 16


def refuse_text_mode(path: Path, added: int | None = None) -> None:
    """Refuse a file that was sent as text. `added` is how many bytes it has too many, if its header shows that."""
    count, contexts, is_binary, last = 0, set[bytes](), False, b""
    with path.open("rb") as file:
        while (chunk := file.read(_CHUNK)) and (added or file.tell() <= 64 * _CHUNK):
            if _LONE_LF.search(last + chunk, len(last)):
                return
            count, last = count + chunk.count(b"\n"), chunk[-1:]
            contexts.update(re.findall(rb"\n([^ -~])", chunk))
            is_binary = is_binary or b"\0" in chunk
    # Some programs leave a CR LF that was there before as it is.
    converted = 0.9 * count <= added <= count if added else is_binary and len(contexts) >= _FEWEST_CONTEXTS
    require(
        not converted,
        f"{path} was damaged by a transfer in text mode: each LF byte became CR LF, which shifts the samples. "
        "Copy it again in binary mode (FTP: binary; Git: mark it as binary in .gitattributes).",
    )
