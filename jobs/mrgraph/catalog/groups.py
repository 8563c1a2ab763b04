"""What `groups` and `contract` share between the command line and Python."""

#: The values of `by` that take labels from URL ids. With `url:` they cannot mean an attribute.
URL_PARTS = ("host", "domain", "url:host", "url:domain")
COLUMNS = ("group", "pages", "inner_links", "outer_links", "density", "conductance", "top")
