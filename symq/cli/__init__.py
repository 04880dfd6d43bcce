"""The commands.

Trusted for printing the answers, and for the exit codes.
"""
