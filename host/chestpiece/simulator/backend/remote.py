"""The line from a back end to its virtual laptop."""

from collections.abc import Callable
from typing import Any, Self

from chestpiece.simulator.simulation import Simulation


class Remote:
    """A scanner or a client, which the laptop knows by its number."""

    simulation: Simulation
    laptop: int
    number = 0

    @classmethod
    def on(cls, simulation: Simulation, laptop: int) -> type[Self]:
        """This class for one laptop, since it is bleak that makes the instances."""
        return type(cls.__name__, (cls,), {"simulation": simulation, "laptop": laptop})

    async def _call(self, method: str, *arguments: Any) -> Any:
        return await self.simulation.call(self.laptop, method, self.number, *arguments)

    def _ask(self, method: str, *arguments: Any, then: Callable[[Any], None] = lambda _: None) -> None:
        """Does not wait. A failure is never answered, as in CoreBluetooth once the link is lost."""

        def on_answer(kind: str, content: Any) -> None:
            if kind != "error":
                then(content)

        self.simulation.request(self.laptop, method, self.number, *arguments, on_answer=on_answer)

    def _listen(self) -> None:
        self.number = self.simulation.listen(self._on_news)

    def _stop_listening(self) -> None:
        self.simulation.listeners.pop(self.number, None)

    def _on_news(self, kind: str, content: Any) -> None:
        raise NotImplementedError
