"""Data patterns, as strings of digits that repeat for ever."""


def de_bruijn(alphabet: int, order: int) -> str:
    """The least cyclic pattern that holds each word of `order` digits once.

    It is the Lyndon words whose length divides the order, in dictionary order.
    """
    digits: list[int] = []
    word = [0]
    while word:
        if order % len(word) == 0:
            digits += word
        word = (word * order)[:order]
        while word and word[-1] == alphabet - 1:
            word.pop()
        if word:
            word[-1] += 1
    return "".join(map(str, digits))


def complete_order(pattern: str, alphabet: int) -> int:
    """The greatest n for which the cyclic pattern holds every word of n digits."""
    doubled, order = pattern * 2, 1
    while len({doubled[i : i + order] for i in range(len(pattern))}) == alphabet**order:
        order += 1
    return order - 1
