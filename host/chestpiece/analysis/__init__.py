"""Arrays in, typed results out. Nothing here knows a source, a folder or a screen."""
