"""What a claim demands of the parameters: its equations in a few states, and their solutions."""
