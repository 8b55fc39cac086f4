"""The release number, kept apart so that packaging reads it without importing the compiler."""

VERSION = "0.1.0"
