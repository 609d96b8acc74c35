"""One module for each built-in test runner. `main.py` chooses among them by name."""
