"""A model as jumps, flows and obligations for the kernel."""
