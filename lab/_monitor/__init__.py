"""The web monitor. It is a process of its own, so that no browser can hold up acquisition."""
