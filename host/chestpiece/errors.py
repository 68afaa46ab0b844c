"""The one exception that users are meant to see."""


class ChestpieceError(Exception):
    """An expected failure. The message names the cause and what to do about it."""
