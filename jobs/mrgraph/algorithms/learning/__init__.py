"""Algorithms that give each page a vector, and average it over the page's neighbours."""
