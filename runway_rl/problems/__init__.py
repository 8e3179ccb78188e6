"""One package per problem: its instances, rules, checker and pictures."""

__all__: list[str] = []
