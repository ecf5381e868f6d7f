import itertools
import signal
from fractions import Fraction

import highspy
import numpy as np
import pytest
from hypothesis import given

import dfoa
from dfoa.tsp.kernels.bounds.network import Model
from dfoa.tsp.kernels.cuts.inequalities import HANDLE
from dfoa.tsp.solvers.exact import branch_and_cut, branching, prove, relaxation, separation
from dfoa.tsp.solvers.exact.branch import Branch
from dfoa.tsp.solvers.exact.certificate import Duals, certify
from dfoa.tsp.solvers.exact.edges import Edges
from dfoa.tsp.solvers.exact.incumbent import Incumbent
from tests.dfoa.cuts import count, least, random_cuts
from tests.dfoa.optima import awkward_problems, optimum
from tests.strategies import examples, seeds, uniform

pytestmark = pytest.mark.slow


def finish(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


class RandomTour(Incumbent):
    """Gets no help from dfoa-plus, so the proof has to find the optimum itself."""

    def search(self):
        if self.tour is None:
            partner, random = self._model.network.partner, np.random.default_rng(self._seed)
            nodes = random.permutation(len(partner))
            links = [
                (a, partner[a]) if partner[a] > a else (a,)
                for a in nodes
                if not 0 <= partner[a] < a
            ]
            self.offer(self._model.reduction.cities(np.concatenate(links).astype(np.int32)))
        self.searches += 1
        yield


def assert_proved_from_a_random_tour(problem, shortest, seed=0):
    model = Model.of(problem)
    if model.only_tour() is None:
        steps = list(prove(model, RandomTour(model, seed), seed))
        bounds = [step.lower_bound for step in steps if step.lower_bound is not None]
        tours = [step.tour for step in steps if step.tour is not None]
        assert bounds == sorted(bounds)
        assert bounds[-1] == problem.length(tours[-1]) == shortest


@examples(200)
@given(awkward_problems())
def test_it_proves_the_optimum_that_dynamic_programming_finds(problem):
    result = dfoa.solve(problem, "exact")
    assert result.length == result.lower_bound == optimum(problem)
    assert result.stop_reason == "proved_optimal"


@examples(200)
@given(awkward_problems(least=4, most=13), seeds)
def test_it_finds_the_optimum_itself_from_a_random_tour(problem, seed):
    assert_proved_from_a_random_tour(problem, optimum(problem), seed)


@pytest.mark.parametrize(
    ("file", "shortest"),
    [
        ("gr48.tsp", 5046),
        ("st70.tsp", 675),
        ("gr96.tsp", 55209),
        ("ftv35.atsp", 1473),
        ("br17.atsp", 39),
    ],
)
def test_it_finds_catalogued_optima_from_a_random_tour(tsplib, file, shortest):
    assert_proved_from_a_random_tour(dfoa.read(tsplib / file), shortest)


def test_branching_alone_finds_the_optimum(tsplib, monkeypatch):
    def nothing(graph, *_):
        return np.empty((0, graph.size), np.int64)

    monkeypatch.setattr(separation, "blossoms", nothing)
    monkeypatch.setattr(separation, "draw", lambda *_: None)
    assert_proved_from_a_random_tour(dfoa.read(tsplib / "gr48.tsp"), 5046)


@pytest.mark.parametrize("seed", range(3))
def test_branching_on_sets_finds_the_optimum(tsplib, monkeypatch, seed):
    sets = []

    def a_set_if_any(program, edges, solution, gap):
        if doubtful := branching._fractional_sets(solution):
            sets.append(doubtful[0])
            return doubtful[0]
        return (yield from branching.strongest_split(program, edges, solution, gap))

    monkeypatch.setattr(branch_and_cut, "strongest_split", a_set_if_any)
    monkeypatch.setattr(branch_and_cut, "_PATIENCE_AT_THE_ROOT", (1, 1))
    monkeypatch.setattr(branch_and_cut, "_PATIENCE", (1, 1))
    assert_proved_from_a_random_tour(dfoa.read(tsplib / "gr96.tsp"), 55209, seed)
    assert sets


@pytest.mark.parametrize("fault", ["wrong costs", "wrong duals", "claims infeasibility"])
@examples(15)
@given(problem=awkward_problems(least=4, most=6), seed=seeds)
def test_a_faulty_lp_solver_cannot_spoil_a_proof(fault, problem, seed):
    random = np.random.default_rng(seed)

    class Faulty(highspy.Highs):
        def addCols(self, count, costs, *rest):  # noqa: N802
            return super().addCols(count, -costs if fault == "wrong costs" else costs, *rest)

        def getSolution(self):  # noqa: N802
            solution = super().getSolution()
            if fault == "wrong duals":
                solution.row_dual = solution.row_dual * random.normal(1, 1, self.getNumRow())
            return solution

        def getModelStatus(self):  # noqa: N802
            lies = fault == "claims infeasibility" and random.random() < 0.5
            return highspy.HighsModelStatus.kInfeasible if lies else super().getModelStatus()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(highspy, "Highs", Faulty)
        assert_proved_from_a_random_tour(problem, optimum(problem), seed)


def test_a_cut_that_could_exclude_a_tour_is_never_used():
    edges = finish(Edges.all_of(Model.of(uniform(6))))
    program = relaxation.Relaxation(edges, np.arange(len(edges)), 1)
    with pytest.raises(AssertionError, match="could exclude a tour"):
        program.add_cuts(np.full((1, 6), HANDLE))


@examples(100)
@given(awkward_problems(least=4, most=9), seeds)
def test_a_certificate_is_exact_whatever_the_duals(problem, seed):
    model, random = Model.of(problem), np.random.default_rng(seed)
    if model.only_tour() is not None:
        return
    edges = finish(Edges.all_of(model))
    cuts, size = random_cuts(random, model.size, 5), 2.0 ** random.integers(45)
    once, again = (np.arange(model.size) < stop for stop in (2, 3))
    forbidden = [(int(edge), False) for edge in np.flatnonzero(~edges.is_required)[::4]]
    restrictions = Branch(0, ((once, False), (again, True), *forbidden)).restrictions(edges)
    of_nodes, of_cuts, of_borders = (random.integers(-6, 9, n) * size for n in (model.size, 5, 2))
    duals = Duals(of_nodes, of_cuts, cuts, of_borders)
    certificate = finish(certify(edges, edges.weights, restrictions, duals, 0))

    prices = [(max(0, int(price)), cut) for price, cut in zip(of_cuts, cuts, strict=True)]
    total = 2 * sum(map(int, of_nodes)) + sum(price * least(cut) for price, cut in prices)
    prices += [(int(of_borders[0]), once * HANDLE), (max(0, int(of_borders[1])), again * HANDLE)]
    total += 2 * prices[-2][0] + 4 * prices[-1][0]
    for edge, (a, b) in enumerate(zip(edges.tails, edges.heads, strict=True)):
        cost = int(edges.weights[edge]) - int(duals.of_nodes[a]) - int(duals.of_nodes[b])
        cost -= sum(price * count(cut, a, b) for price, cut in prices)
        assert int(certificate.reduced_costs[edge]) <= cost * certificate.precision
        total += (
            cost
            if restrictions.is_required[edge]
            else min(0, cost) * bool(restrictions.is_allowed[edge])
        )
    assert Fraction(certificate.total, certificate.precision) == total


@pytest.mark.parametrize("wild", [np.nan, np.inf, 1e300])
def test_wild_duals_give_a_weak_bound_and_no_false_one(wild):
    edges = finish(Edges.all_of(Model.of(uniform(6))))
    duals = Duals(np.full(6, wild), np.empty(0), np.empty((0, 6), np.int64), np.empty(0))
    restrictions = Branch().restrictions(edges)
    assert finish(certify(edges, edges.weights, restrictions, duals, 0)).bound == 0


@pytest.mark.parametrize(("file", "shortest"), [("linhp318.tsp", 45214), ("ftv70.atsp", 1950)])
def test_it_proves_catalogued_optima(tsplib, file, shortest):
    result = dfoa.solve(dfoa.read(tsplib / file), "exact")
    assert (result.length, result.stop_reason) == (shortest, "proved_optimal")


def test_d657_ends_a_unit_above_its_published_optimum_as_its_ties_round(tsplib):
    result = dfoa.solve(dfoa.read(tsplib / "d657.tsp"), "exact")
    assert result.length == result.lower_bound == 48913


def test_a_proof_holds_for_the_unrounded_length_that_is_reported():
    problem = dfoa.Problem.from_coordinates(np.random.RandomState(1234).uniform(size=(100, 2)))
    result = dfoa.solve(problem, "exact")
    assert result.lower_bound == result.length == problem.length(result.tour)
    assert_proved_from_a_random_tour(problem, result.length)


def test_stopped_early_it_gives_a_good_tour_and_a_true_bound_and_claims_no_proof(tsplib):
    result = dfoa.solve(dfoa.read(tsplib / "ts225.tsp"), "exact", time_limit=1.5)
    assert result.stop_reason == "time_limit"
    assert 110_000 < result.lower_bound < 126643 <= result.length < 130_000


def test_a_long_lp_solve_pauses():
    edges = finish(Edges.all_of(model := Model.of(uniform(1500))))
    near = edges.between(*np.array(model.near_edges(8), np.int64))
    program = relaxation.Relaxation(edges, near, 1)
    pivots = [program.pivots for _ in program.solve()]
    assert pivots[-1] > 1000
    assert max(after - before for before, after in itertools.pairwise([0, *pivots])) <= 200


def test_ctrl_c_in_an_lp_solve_keeps_the_tour_and_the_bound(tsplib, monkeypatch):

    class Interrupting(highspy.Highs):
        def run(self):
            if self.getNumRow() > 225:
                signal.raise_signal(signal.SIGINT)
            return super().run()

    monkeypatch.setattr(highspy, "Highs", Interrupting)
    with pytest.raises(dfoa.Interrupted) as stop:
        dfoa.solve(dfoa.read(tsplib / "ts225.tsp"), "exact")
    assert 100_000 < stop.value.result.lower_bound < 126643 <= stop.value.result.length


def test_it_works_after_another_use_of_highs_has_chosen_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 2)
    other.run()
    try:
        assert dfoa.solve(uniform(40), "exact", time_limit=20).stop_reason == "proved_optimal"
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_it_refuses_large_problems():
    with pytest.raises(dfoa.InputError, match="at most 2,500 cities"):
        dfoa.solve(uniform(2501), "exact")
