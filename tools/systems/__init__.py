"""The campaign that holds response times and stack bounds against runs of generated task sets."""
