def bowl(x):
    return {"depth": (x[0] - 0.3) ** 2 + 5 * (x[1] - x[0]) ** 2, "rim": 0.8 - x[0] - x[1]}


def recipe(design):
    return {"pH": 5 + 4 * design["a"], "yield": 90 * design["b"] + design.get("t", 40) / 10, "yield_se": 0.5}
