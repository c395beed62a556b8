"""Writes inputs and outputs for the paper's mirror and 3-SAT transducers."""

import random


def chain(symbols: list[str], leaf: str) -> str:
    return "".join(f"{symbol}(" for symbol in symbols) + leaf + ")" * len(symbols)


def mirror(nodes: int) -> tuple[str, str]:
    word = random.Random(nodes).choices("ab", k=nodes)
    return chain(["s"] * nodes, "z"), f"r({chain(word, 'e')}, {chain([c.upper() for c in reversed(word)], 'E')})"


def unsatisfiable(variables: int) -> tuple[str, str]:
    """Random clauses, then all eight over the last three variables: no assignment can be passed over."""
    rng = random.Random(variables)
    clauses = [[(v, rng.random() < 0.5) for v in rng.sample(range(variables), 3)] for _ in range(4 * variables)]
    clauses += [[(variables - 1 - bit, signs >> bit & 1 == 1) for bit in range(3)] for signs in range(8)]

    def written(clause: list[tuple[int, bool]]) -> str:
        literals = (chain(["not"] * negated + ["v"] * variable, "e") for variable, negated in clause)
        return f"or({', '.join(literals)})"

    formula = "".join(f"and({written(clause)}, " for clause in clauses[:-1]) + written(clauses[-1])
    shape = "b(" * (variables - 1) + chain(["c"] * (len(clauses) - 1), "d") + ", d, d)" * (variables - 1)
    return f"a({shape})", formula + ")" * (len(clauses) - 1)
