"""Programs made of what firmware does and C does not promise. Each checks itself, and returns 0."""
