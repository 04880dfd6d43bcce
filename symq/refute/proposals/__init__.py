"""Asking Z3 for values that may meet some conditions."""
