"""A script of varied commands, the same every time."""

import random
from collections.abc import Iterator

LISTINGS = """\
day 2027-07-01
class XYZ
class F allocation=price-time
series A XYZ 2027-08-20 call 50
series B XYZ 2028-01-21 put 52.125
series C F 2027-07-02 call 7.5 root=F1
member MM1 lmm arm=65535/100ms
member MM2 rmm arm=65535/100ms
member EEM1 eem resubmit=on
member EEM2 eem
"""


def commands(count: int) -> Iterator[str]:
    """They do not see the events, so some come too late or answer a route that was not made."""
    draw = random.Random(7)
    orders = [("EEM1", "none")]
    time_ns = 0

    def price(low: int, high: int) -> str:
        return f"1.{draw.randint(low, high):02}" + ("01" if draw.random() < 0.02 else "")

    for number in range(count):
        time_ns += draw.randrange(10_000_000)
        yield f"@09:{30 + time_ns // 60_000_000_000}:{time_ns // 10**9 % 60:02}.{time_ns % 10**9:09} "
        series, size, kind = draw.choice("ABC"), draw.randint(1, 30), draw.random()
        member, order = draw.choice(orders[-6:])
        if number == 20:
            yield "open *\n"
        elif kind < 0.3:
            pairs = [
                f"buy {draw.choice([0, 10, 25])} {name} {price(0, 21)} sell {size + 9} {name} {price(19, 40)}"
                for name in draw.sample("ABC", draw.randint(1, 3))
            ]
            yield f"quotes MM{draw.randint(1, 2)} {' '.join(pairs)}\n"
        elif kind < 0.4:
            yield f"away {series} X1 {price(5, 19)[:4]}x{size} {price(21, 35)[:4]}x{size}\n"
        elif kind < 0.75:
            orders.append((f"EEM{draw.randint(1, 2)}", f"O{number}"))
            limit = "market" if draw.random() < 0.05 else price(10, 30)
            terms = draw.choice(["", "", "origin=customer", "origin=customer dnr closing", "tif=ioc", "post-only"])
            yield f"order O{number} {orders[-1][0]} {draw.choice(['buy', 'sell'])} {size} {series} {limit} {terms}\n"
            if terms == "origin=customer" and draw.random() < 0.8:
                yield f"route-fill O{number} X1 1 1.20\nroute-cancel O{number} X1 1\n"
        elif kind < 0.88:
            yield f"cancel {member}:{order}\n"
        else:
            orders.append((member, f"O{number}"))
            yield f"replace {member}:{order} O{number} {size} {price(10, 30)}\n"
    yield "wait 1m\nclose *\n"


def script(count: int) -> str:
    return LISTINGS + "".join(commands(count))


STRATEGIES = """\
day 2027-07-01
class XYZ derived=on
series A XYZ 2027-08-20 call 50
series B XYZ 2027-08-20 call 55
member MM1 lmm arm=65535/100ms
member MM2 rmm arm=65535/100ms
member EEM1 eem
member EEM2 eem
open XYZ
underlying XYZ 50.00x100 50.10x100
strategy V +1:A -1:B
strategy R +1:A -2:B
strategy W +100:XYZ -1:A
"""
# The middle of each one's market, in cents.
MIDDLES = {"A": 310, "B": 110, "V": 200, "-1:A,+1:B": -200, "R": 90, "W": 4695}


def complex_commands(count: int, seed: int) -> Iterator[str]:
    """The broker answers trades at a guess, so most answers are refused."""
    draw = random.Random(seed)
    for number in range(count):
        name, side, size = draw.choice(list(MIDDLES)), draw.choice(["buy", "sell"]), draw.randint(1, 30)
        kind, member = draw.random(), f"EEM{draw.randint(1, 2)}"
        price = f"{(MIDDLES[name] + draw.randint(-15, 15)) / 100:.2f}"
        order = f"O{number} {member} {side} {size} {name} {price}"
        if kind < 0.1:
            quotes = f"buy {size + 9} A 3.00 sell 20 A 3.20 buy 20 B 1.00 sell {size + 9} B 1.20"
            yield f"quotes MM{draw.randint(1, 2)} {quotes}\n"
        elif kind < 0.15:
            yield f"quote MM2 {side} {size + 9} {name} {price}\n"
        elif kind < 0.25:
            yield f"prime {order} contra=C{number} {draw.choice(['', 'auto-match'])}\n"
            for response in range(draw.randint(0, 3)):
                terms = f"{'sell' if side == 'buy' else 'buy'} {draw.randint(1, 30)} {name} {price} tif=aoc"
                yield f"order R{number}-{response} EEM{draw.randint(1, 2)} {terms}\n"
        elif kind < 0.28:
            yield f"cross {order} contra=C{number} kind=customer\n"
        elif kind < 0.7:
            yield f"order {order} {draw.choice(['', '', 'origin=customer', 'aoa', 'tif=ioc'])}\n"
        elif kind < 0.85:
            yield f"cancel {member}:O{max(0, number - draw.randint(1, 9))}\n"
        else:
            yield f"wait {draw.randint(50, 300)}ms\n"
    yield "wait 1s\nclose *\n"
    for trade in range(1, count):
        yield f"stock-{draw.choice(['fill', 'fail'])} 1-{trade}\n"


def complex_script(count: int, seed: int = 7) -> str:
    return STRATEGIES + "".join(complex_commands(count, seed))
