"""An example of a plugin. Its pyproject.toml registers each part."""
