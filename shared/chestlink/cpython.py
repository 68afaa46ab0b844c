"""Lets CPython run viper functions as the plain Python that they also are. It is not put on the board."""

from collections.abc import Callable
from typing import Protocol, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., object])


class micropython:
    @staticmethod
    def viper(function: _Function) -> _Function:
        return function


class ptr8(Protocol):
    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


ptr16 = ptr8
