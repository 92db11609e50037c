"""One module for each format that results are written in. Each has `write(results, path)`."""
