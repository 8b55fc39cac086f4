"""Makes a task file of an OSEK configuration in OIL."""
