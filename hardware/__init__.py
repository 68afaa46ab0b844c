"""Generates the wiring documents, the STLs and the pictures. It is not part of the installed package."""
