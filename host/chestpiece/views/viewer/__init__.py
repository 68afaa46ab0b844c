"""The viewer's pages: a night to look at, listen to and review, and a list of nights. workflows/view.py serves them."""
