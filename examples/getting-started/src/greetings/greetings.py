import humanize


def welcome(name: str, position: int) -> str:
    return f"Welcome, {name}. You are our {humanize.ordinal(position)} guest."
