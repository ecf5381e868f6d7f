"""dfoa solvers."""

import inspect


def solvers() -> None:
    """List every solver with its parameters and their defaults."""
    import dfoa

    for name in dfoa.solver_names():
        try:
            solver = dfoa.get_solver(name)
        except dfoa.InputError as error:
            print(f"{name}\n    Not available: {error}\n")
            continue
        print(f"{name}\n    {(inspect.getdoc(solver) or '').partition(chr(10))[0]}")
        for key, default in solver.params.items():
            print(f"    {f'{key}={default}':<24}{solver.parameter_help().get(key, '')}".rstrip())
        print()
