"""A virtual chest, board, radio and laptop around the real firmware. docs/simulator.md gives the picture."""
