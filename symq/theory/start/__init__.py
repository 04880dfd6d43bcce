"""What the questions about a start share: its law, the states that it reaches, and cases."""
