"""Values and laws as a person would write them."""
