"""Results in a notebook: as HTML, and as pandas frames."""
