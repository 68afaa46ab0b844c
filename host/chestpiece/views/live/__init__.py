"""The live page: the night as it is recorded, in a browser on the same computer."""

from chestpiece.views.live.browser import open_browser
from chestpiece.views.live.server import serve_live_page

__all__ = ["open_browser", "serve_live_page"]
