"""The physics behind the transmon station's mock instruments."""
