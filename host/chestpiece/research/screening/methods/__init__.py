"""The classifiers that a researcher can fit to their own recordings, by name."""

from chestpiece.research.screening.methods import her_chiu, sh_hussain, zhang
from chestpiece.research.screening.methods.method import Method

METHODS: dict[str, Method] = {"her-chiu": her_chiu, "sh-hussain": sh_hussain, "zhang": zhang}
