"""What the user has told W&B, read as W&B reads it, but without its slow import."""

import configparser
import netrc
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

Mode = Literal["online", "offline", "disabled"]

_PUBLIC_HOSTS = ("api.wandb.ai", "api.forge.coreweave.com")  # a login to either one serves both
_SENDING_MODES = ("online", "run", "shared")


def own_setting(name: str) -> str | None:
    """Return one of W&B's settings. The environment wins over this folder's file, which wins over the user's file."""
    if value := os.environ.get(f"WANDB_{name.upper()}"):
        return value
    for path in _settings_files():
        parser = configparser.ConfigParser(interpolation=None)
        with suppress(configparser.Error, UnicodeError):  # W&B also takes a damaged file for an empty one
            parser.read(path, encoding="utf-8")
            if value := parser.get("default", name, fallback=None):
                return value
    return None


def _settings_files() -> list[Path]:
    # `wandb offline` writes below WANDB_DIR where that is set, although W&B reads below the working folder.
    roots = [Path(root).expanduser() for root in (".", os.environ.get("WANDB_DIR")) if root]
    local = [root / (".wandb" if (root / ".wandb").exists() else "wandb") for root in roots]
    user = Path(os.environ.get("WANDB_CONFIG_DIR") or "~/.config/wandb").expanduser()
    return [folder / "settings" for folder in (*local, user)]


def choose_mode(asked: str, simulated: bool) -> Mode:
    """Decide how to log. `asked` is `wandb.mode`, which cannot cause an upload that W&B's own settings forbid."""
    if asked == "disabled" or (asked != "offline" and own_setting("mode") == "disabled"):
        return "disabled"
    return "offline" if asked == "offline" or obstacle(simulated) else "online"


def obstacle(simulated: bool) -> str | None:
    """Say why nothing may be uploaded, or return None where uploading is allowed."""
    if (mode := own_setting("mode") or "online") not in _SENDING_MODES:
        return f"its own mode is '{mode}'. To upload, run `wandb online` and unset WANDB_MODE."
    if simulated:
        return "the data is simulated."
    return None if _is_logged_in() else "run `wandb login` first."


def _is_logged_in() -> bool:
    if own_setting("api_key") or own_setting("identity_token_file"):
        return True
    host = urlsplit(own_setting("base_url") or "").netloc
    hosts = _PUBLIC_HOSTS if host in ("", *_PUBLIC_HOSTS) else (host,)
    chosen = os.environ.get("NETRC")
    for path in [chosen] if chosen else ["~/.netrc", "~/_netrc"]:
        with suppress(OSError, netrc.NetrcParseError):
            return any(host in netrc.netrc(Path(path).expanduser()).hosts for host in hosts)
    return False
