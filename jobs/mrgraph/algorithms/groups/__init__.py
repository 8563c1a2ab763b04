"""Groups of pages that share a label."""
