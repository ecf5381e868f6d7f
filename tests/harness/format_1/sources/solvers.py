"""The stored runs name this file's hash as their revision, so it must never change."""


def in_order(problem):
    return list(range(problem.dimension))


def broken(problem):
    raise RuntimeError("no tour today")


in_order.variants = {"asymmetric", "fixed edges", "open path"}
