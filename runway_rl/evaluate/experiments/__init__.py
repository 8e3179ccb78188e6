"""The papers' experiments, one module per problem."""

__all__: list[str] = []
