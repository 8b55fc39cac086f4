"""The C preprocessor: source files to one list of located tokens."""
