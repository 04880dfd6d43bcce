"""The public names, and the process that does the work.

Trusted for passing on what the core has said, and nothing else.
"""
