"""bleak's back ends on a virtual laptop. Those of macOS and Windows are bleak's own, over stand-ins for the system."""

from chestpiece.simulator.backend import linux, macos, windows
from chestpiece.simulator.simulation import Simulation
from chestpiece.sources.scanning import Backends

BY_SYSTEM = {"linux": linux.backends, "macos": macos.backends, "windows": windows.backends}


def backends(simulation: Simulation, laptop: int = 0) -> Backends:
    """Laptop 0 is the owner's, and runs the plan's system. The others run Linux."""
    return BY_SYSTEM["linux" if laptop else simulation.system](simulation, laptop)
