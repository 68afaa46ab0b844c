"""Bluetooth's pairing secrets.

Anyone can pair, so new secrets stay on probation, in RAM, until a host proves that it holds the key.
They reach flash only when the owner says that no night is under way, because a write there loses audio.
"""

import json
import os
from binascii import hexlify, unhexlify

from micropython import const

_FILE = "bonds.json"
_MOST_NEW = const(4)  # a bond takes two secrets, and the board has one of its own
_MOST_TRUSTED = const(12)


class Bonds:
    def __init__(self) -> None:
        self._new: list[tuple[int, bytes, bytes]] = []  # kind, key, value; oldest first
        self._unsaved = False
        try:
            with open(_FILE) as file:
                self._trusted = [(kind, unhexlify(key), unhexlify(value)) for kind, key, value in json.load(file)]
        except (OSError, ValueError, TypeError):
            self._trusted = []

    def get(self, kind: int, index: int, key: "bytes | None") -> "bytes | None":
        """By key, or if there is none by position."""
        values = [secret[2] for secret in self._all() if secret[0] == kind and (key is None or secret[1] == key)]
        index = index if key is None else 0
        return values[index] if index < len(values) else None

    def set(self, kind: int, key: bytes, value: "bytes | None") -> bool:
        """Stores a secret, or without a value deletes it."""
        known = self.get(kind, 0, key)
        if value != known:
            self._new = [secret for secret in self._new if secret[:2] != (kind, key)][1 - _MOST_NEW :]
            self._trusted = [secret for secret in self._trusted if secret[:2] != (kind, key)]
            if value:
                self._new.append((kind, key, value))
        return bool(value or known)

    def trust(self) -> None:
        if self._new:
            self._trusted, self._new, self._unsaved = self._all()[-_MOST_TRUSTED:], [], True

    def save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            stored = [(kind, hexlify(key).decode(), hexlify(value).decode()) for kind, key, value in self._trusted]
            try:
                with open(_FILE + ".part", "w") as file:
                    json.dump(stored, file)
                os.rename(_FILE + ".part", _FILE)
            except OSError:  # the only cost is pairing again after the next boot
                pass

    def _all(self) -> "list[tuple[int, bytes, bytes]]":
        return self._trusted + self._new
