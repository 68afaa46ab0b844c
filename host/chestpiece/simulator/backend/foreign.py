"""Imports the back end that bleak has for another system, with stand-ins for that system's modules."""

import sys
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any


class _Name(type):
    """What was given no stand-in: a constant, a generic type, or an enumeration whose members are their own names."""

    def __getattr__(cls, member: str) -> str:
        if member.startswith("_"):
            raise AttributeError(member)
        return member

    def __getitem__(cls, _parameter: object) -> "_Name":
        return cls


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> _Name:
        if name.startswith("_"):
            raise AttributeError(name)
        setattr(self, name, made := _Name(name, (), {}))
        return made


def import_backend(name: str, modules: list[str], contents: Mapping[str, Any]) -> tuple[ModuleType, ModuleType]:
    """Its scanner's and its client's module. Each of `modules` has all of `contents`. No import sees them later."""
    system = _StandIn("system")
    vars(system).update(contents)
    package = f"bleak.backends.{name}"

    def take_out() -> dict[str, ModuleType]:
        return {each: sys.modules.pop(each) for each in list(sys.modules) if each in modules or package in each}

    real = take_out()
    sys.modules.update(dict.fromkeys(modules, system))
    try:
        return import_module(f"{package}.scanner"), import_module(f"{package}.client")
    finally:
        take_out()
        sys.modules.update(real)
