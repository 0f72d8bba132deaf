"""One module for each group of pages. Each has a `router`, which the console picks up by itself."""
