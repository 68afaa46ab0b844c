"""A virtual chest, board, radio and laptop around the real firmware. docs/dev/simulator.md gives the picture."""
