"""Releases a task set on the simulator, with real preemption, and holds what it sees against the bounds."""
