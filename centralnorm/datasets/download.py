"""Files that are downloaded once, checked against their hash and kept."""

import os
from dataclasses import dataclass
from pathlib import Path

import pooch

CACHE_VARIABLE = "CENTRALNORM_DATA"
TIMEOUT_SECONDS = 30


def cache_folder() -> Path:
    """Return the folder that CENTRALNORM_DATA names, or else the user's cache."""
    return Path(os.environ.get(CACHE_VARIABLE) or pooch.os_cache("centralnorm")).expanduser()


@dataclass(frozen=True)
class RemoteFile:
    """A file's name in the cache, its address and its SHA-256 hash."""

    name: str
    url: str
    sha256: str

    @property
    def path(self) -> Path:
        """Where the file is kept."""
        return cache_folder().absolute() / self.name

    def fetch(self) -> Path:
        """Return the path of a verified copy, which is downloaded if the cache has none.

        A good copy is only read, so the cache may be read-only. pooch downloads to a temporary
        file, so a failure leaves the cache as it was.
        """
        path = self.path
        try:
            pooch.retrieve(
                self.url,
                known_hash=f"sha256:{self.sha256}",
                fname=path.name,
                path=path.parent,
                downloader=pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS),
            )
        except (OSError, ValueError) as error:
            state = "is damaged" if os.access(path, os.R_OK) else "is not in the cache"
            raise OSError(
                f"{self.name} {state}, and {_explain(error)}. Save {self.url} as {path}, "
                f"or set {CACHE_VARIABLE} to a folder that holds it."
            ) from error
        return path


def _explain(error: Exception) -> str:
    """Say in a few words why a download failed; the libraries' own messages run to paragraphs."""
    if not isinstance(error, OSError):
        return "the download has the wrong SHA-256 hash"
    # Only the errors of requests, which pooch downloads with, have a response.
    if not hasattr(error, "response"):
        return "the cache folder cannot be written"
    if error.response is not None:
        return f"the server answered with status {error.response.status_code}"
    return "the connection failed or broke off"
