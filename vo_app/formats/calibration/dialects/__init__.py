"""One module for each tool's calibration files. `reader.DIALECTS` lists them."""
