"""Reading a file of prices of electricity, by the same rules as the trips."""
