"""Noisy answers as the text of a file."""


def answer_rows(market, rng, positions):
    names = list(market.pairs)
    noisy = market.values[positions] + rng.normal(0, 1, len(positions))
    return "buyer,bundle,value\n" + "".join(
        f"{names[k][0]},{'+'.join(names[k][1])},{x}\n" for k, x in zip(positions, noisy, strict=True)
    )
