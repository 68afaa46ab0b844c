"""The line from a back end to its virtual laptop."""

from typing import Any, TypeVar

from chestpiece.simulator.simulation import Simulation

Part = TypeVar("Part", bound="Remote")


class Remote:
    """A scanner or a client, which the laptop knows by its number."""

    simulation: Simulation
    laptop: int
    number = 0

    @classmethod
    def on(cls: type[Part], simulation: Simulation, laptop: int) -> type[Part]:
        """This class for one laptop, since it is bleak that makes the instances."""
        return type(cls.__name__, (cls,), {"simulation": simulation, "laptop": laptop})

    async def _call(self, method: str, *arguments: Any) -> Any:
        return await self.simulation.call(self.laptop, method, self.number, *arguments)

    def _listen(self) -> None:
        self.number = self.simulation.listen(self._on_news)

    def _stop_listening(self) -> None:
        self.simulation.listeners.pop(self.number, None)

    def _on_news(self, kind: str, content: Any) -> None:
        raise NotImplementedError
