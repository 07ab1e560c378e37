"""The layouts of a folder that `--input` may name. `detect` tells them apart."""
