"""Sounds to learn from: heart, breath, room and microphone, as audio at 2 kHz with its truth.

Every source draws on the folds that it is given, and its sounds have an RMS of about 1. A model's own package holds
only its recipe: how these are mixed, and what it is to answer. Composed nights, which evaluate, use none of this.
"""
