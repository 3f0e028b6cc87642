"""One colour for each state, on every page, from Okabe and Ito's colour-blind-safe palette."""

from collections.abc import Sequence

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY, BROWN = "#CC79A7", "#56B4E9", "#777777", "#8C6D31"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY, BROWN)

_USUAL = {"S": BLUE, "I": VERMILION, "R": GREEN, "E": ORANGE, "N": GREY}
_USUAL |= {"I1": VERMILION, "I2": ORANGE, "I3": PURPLE, "I4": BROWN}


def colour(state: object) -> str:
    """Return the colour of a state such as S, I or R; grey if it has no usual one."""
    return _USUAL.get(_key(state), GREY)


def colours(states: Sequence[str]) -> list[str]:
    """Return a colour for each state, different ones while the palette lasts."""
    usual = [_USUAL.get(_key(state)) for state in states]
    spare = [*(c for c in PALETTE if c not in usual), *PALETTE * len(states)]
    return [c if c and c not in usual[:i] else spare.pop(0) for i, c in enumerate(usual)]


def _key(state: object) -> str:
    return str(state).replace("_", "").upper()
