"""Wang and Jiang's experiment on any recording, with its settings open to change, and its figures."""
