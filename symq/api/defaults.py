"""Constants that the command line needs before it imports anything slow."""

# The version of the JSON objects.
FORMAT = 1
# The time allowed for one claim, or for solving one model.
SECONDS = 60.0
