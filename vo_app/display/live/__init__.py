"""The live window, which draws in a process of its own."""
