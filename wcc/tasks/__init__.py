"""Task sets: response times under fixed priorities. See docs/tasks.md."""
