"""report.html, and the files that it is made of."""
