"""Passwords and EIDA tokens. They come from the environment, so that no study, param or result holds one."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from codaflow.core.errors import InputError

USER, PASSWORD, TOKEN = "CODAFLOW_FDSN_USER", "CODAFLOW_FDSN_PASSWORD", "CODAFLOW_EIDA_TOKEN"
_JWT = re.compile(r"eyJ[\w-]+\.eyJ[\w-]+\.")


def variables(source: str, sources: Sequence[str]) -> tuple[str, str]:
    """Those that hold a data centre's user and password. The plain ones are for the first centre alone."""
    suffix = "_" + re.sub(r"\W+", "_", urlsplit(source).netloc or source).upper()
    own = USER + suffix, PASSWORD + suffix
    return own if source != sources[0] or any(map(os.environ.get, own)) else (USER, PASSWORD)


def password_login(names: tuple[str, str]) -> tuple[str, str] | None:
    user, password = (os.environ.get(name, "") for name in names)
    if bool(user) != bool(password):
        raise InputError(f"waveforms.fdsn: set both {names[0]} and {names[1]}, or neither.")
    return (user, password) if user else None


def eida_token() -> str | None:
    """The variable names the token's file, or holds its text. No message repeats it."""
    if not (token := os.environ.get(TOKEN)):
        return None
    if "BEGIN PGP" not in token and not _JWT.search(token):
        try:
            token = Path(token).expanduser().read_text(encoding="utf-8", errors="replace")
        except OSError as error:
            raise InputError(f"{TOKEN}: its file cannot be read ({error.strerror}).") from None
    if "BEGIN PGP" not in token and _JWT.search(token):
        raise InputError(
            f"{TOKEN}: this is a JSON Web Token (JWT), and those are not supported. Use a token that starts "
            "with '-----BEGIN PGP MESSAGE', or unset the variable to ask for open data."
        )
    if not re.search("BEGIN PGP (SIGNED )?MESSAGE", token):
        raise InputError(f"{TOKEN}: its file is no EIDA token, which starts with '-----BEGIN PGP MESSAGE'.")
    return token


def fingerprint() -> str:
    """Tells one login from another, and is empty for none. It is short, and no password goes into it."""
    users = sorted(f"{name}={user}" for name, user in os.environ.items() if name.startswith(USER) and user)
    text = "\n".join([*users, eida_token() or ""])
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6] if text else ""
