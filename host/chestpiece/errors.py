"""The one exception that users are meant to see."""


class ChestpieceError(Exception):
    """An expected failure. The message names the cause and what to do about it."""


class ChestpieceWarning(UserWarning):
    """Something was wrong with an input, or is out of date. The Python API goes on with what there is."""
