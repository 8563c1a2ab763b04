"""The algorithms, with a file or folder for each."""
