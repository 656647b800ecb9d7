"""Random linear rules and costs: in cvxpy for the solvers, and in plain numbers for the oracles."""

import operator

SENSES = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


class RandomRules:
    def __init__(self, rng, features):
        """`features` holds, by key, a function from the decisions to an expression."""
        self.features, keys = features, list(features)

        def form(coefficients):
            picked = rng.choice(len(keys), rng.integers(1, 4), replace=False)
            return {keys[at]: float(rng.choice(coefficients)) for at in picked}

        self.rows = [
            (form([1, 1, 1, 2, -1, 1.5]), rng.choice(["<=", "<=", ">=", ">=", "=="]))
            for _ in range(rng.integers(4))
        ]
        self.limits = [float(rng.choice([0, 1, 1, 1, 2, 2.5])) for _ in self.rows]
        self.prices = form([-9, -2.5, 3, 8]) if rng.random() < 0.5 else {}

    def constraints(self, decisions, numbers=None):
        return [
            SENSES[sense](self._sum(form, decisions), limit)
            for number, ((form, sense), limit) in enumerate(
                zip(self.rows, self.limits, strict=True), 1
            )
            if numbers is None or number in numbers
        ]

    def costs(self, decisions):
        return self._sum(self.prices, decisions)

    def _sum(self, form, decisions):
        return sum(weight * self.features[key](decisions) for key, weight in form.items())

    def sides(self, counts):
        return tuple(_value(form, counts) for form, _ in self.rows)

    def cost_of(self, counts):
        return _value(self.prices, counts)

    def hold(self, sides):
        return all(
            SENSES[sense](round(side, 9), limit)
            for side, (_, sense), limit in zip(sides, self.rows, self.limits, strict=True)
        )


def _value(form, counts):
    return sum(weight * counts.get(key, 0) for key, weight in form.items())
