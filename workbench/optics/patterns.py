"""Data patterns, as strings of digits that repeat for ever."""

from functools import lru_cache

# Each has the polynomial x^order + x^tap + 1, as in ITU-T O.150 and, for order 7, common use.
PRBS = {"prbs7": (7, 6), "prbs9": (9, 5), "prbs11": (11, 9), "prbs15": (15, 14)}
RANDOM = "random"


def prbs(name: str, alphabet: int) -> str:
    """One period from a register of ones. Four digits take successive pairs, in Gray's code."""
    order, tap = PRBS[name]
    period, bits = 2**order - 1, [1] * order
    while len(bits) < period * (alphabet // 2):
        bits.append(bits[-order] ^ bits[-tap])
    if alphabet == 2:
        return "".join(map(str, bits))
    return "".join("0132"[2 * a + b] for a, b in zip(bits[::2], bits[1::2], strict=True))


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


@lru_cache(maxsize=16)
def complete_order(pattern: str, alphabet: int) -> int:
    """The greatest n for which the cyclic pattern holds every word of n digits."""
    doubled, order = pattern * 2, 1
    while len({doubled[i : i + order] for i in range(len(pattern))}) == alphabet**order:
        order += 1
    return order - 1
