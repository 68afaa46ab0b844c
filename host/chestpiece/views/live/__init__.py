"""The live page: the night as it is recorded, in a browser on the same computer."""

from chestpiece.views.live.routes import serve_live_page

__all__ = ["serve_live_page"]
