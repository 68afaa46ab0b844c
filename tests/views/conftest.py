from tests.views.pages import browser

__all__ = ["browser"]
