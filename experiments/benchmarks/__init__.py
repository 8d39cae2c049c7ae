"""One module for each speed or memory figure that no config gives. Each has a `main`."""
