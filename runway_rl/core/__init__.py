"""Internal tools that know nothing about runways."""

__all__: list[str] = []
