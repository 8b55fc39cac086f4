int missing(void); int unneeded(void) { return missing(); }
