"""The sound of a night: a recording, a file or an array, whole, joined from parts or cut to a span."""
