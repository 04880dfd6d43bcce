"""The least value of a parameter that meets a target, and the value that is best."""
