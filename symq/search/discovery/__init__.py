"""Product forms that no fixed search names, from the equations of a few small states."""
