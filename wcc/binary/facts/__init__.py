"""Places pragmas and the entries of a facts file on code that another compiler has made."""
