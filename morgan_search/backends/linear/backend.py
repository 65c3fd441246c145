"""The default back end: exact linear algebra modulo a random prime."""

from functools import lru_cache

from morgan_search.backends.linear.degree_search import DegreeSearch, Rule, Step
from morgan_search.backends.linear.interactor_search import InteractorSearch
from morgan_search.backends.linear.least_family import LeastFamily
from morgan_search.backends.protocol import Answer, Outcome, Query
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family, format_tuple
from morgan_search.model.conditions import BlockStructure
from morgan_search.model.member import Member
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import ColumnSpace, column_space, small_member
from morgan_search.model.structure import Structure

GAP = Answer(
    Outcome.UNKNOWN, "a combination of one group's outputs must be raised, and those tried fail"
)


@lru_cache(maxsize=4096)
def refusal(step: Step) -> Answer:
    """The answer for a family or prefix whose walk ends at this step without a solution."""
    columns = f"the first {step.column} columns of N̂(s) are dependent"
    causes = {
        Rule.DEGREE_SUM: "they exceed the order of the loop",
        Rule.OUTPUT_RANK: columns if step.column > 1 else "the first column of N̂(s) is zero",
        Rule.RANK_DEFICIENT: "Q_B is rank deficient",
        Rule.CANNOT_RAISE: "N_α is singular in rows that the question does not allow to raise",
    }
    cause = causes.get(step.rule, "N_α is still singular, with no higher list left")
    orders = "relative degrees" if type(step.degrees) is tuple else "orders of the groups"
    forced = f"once the {orders} are forced up to" if any(step.degrees) else "at degrees"
    return Answer(Outcome.INFEASIBLE, f"{forced} {format_tuple(step.degrees)}, {cause}")


class LinearBackend:
    """Decides families by `DegreeSearch`, and their charts by a minor of Λ at a random point."""

    takes_conditions = True

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        def search(idle: tuple[int, ...]) -> DegreeSearch:
            if isinstance(structure, BlockStructure):
                return InteractorSearch(structure, deadline)
            return DegreeSearch(structure, structure.prime_field, deadline, idle)

        self.structure = structure
        self._search_with = lru_cache(maxsize=64)(search)

    def _in_chart(self, member: Member, query: Query) -> bool:
        if query.chart is None:
            return True
        return bool(member.Lambda.take(self.structure.charts.other_chains(query.chart)).det())

    def decide(self, query: Query) -> Answer:
        """Decide a prefix, a family or a configuration. Only groups can leave it unknown."""
        search, indices = self._search_with(query.idle(self.structure.charts)), query.indices
        if query.degrees == "all" and len(indices) == self.structure.outputs:
            lists, last = search.ends(indices, every=True)
        else:
            lists, last = search.frontier(indices)
        if not lists:
            return GAP if indices in search.gaps else refusal(last)
        if len(indices) < self.structure.outputs:
            return Answer(Outcome.FEASIBLE, "its columns pass every test")
        if query.chart is not None:
            # A higher list only shrinks the space, so the minimal ones decide a chart.
            lists = tuple(
                r for r in lists if self._in_chart(search.generic_member(indices, r), query)
            )
            if not lists:
                singular = Answer(Outcome.INFEASIBLE, "[D̃]_hc is singular at every reachable list")
                return GAP if indices in search.gaps else singular
        plain = query.chart is None and query.degrees == "minimal"
        up_to = search.same_lists_up_to(indices) if plain else 0
        lists = tuple(dict.fromkeys(search.relative_degrees(indices, r) for r in lists))
        return Answer(Outcome.FEASIBLE, "N_α is nonsingular and Q_B has full rank", lists, up_to)

    def least_family(self) -> Family | None:
        """A decouplable family, found without a list of them, or None if there is none.

        After a gap the answer is the empty prefix, which settles nothing.
        """
        search = self._search_with(())
        family = LeastFamily(search).find()
        return () if family is None and search.gaps else family

    def member(self, query: Query, degrees: Degrees, sparse: bool = True) -> Member:
        """A rational member with small weights. A sparse one reads better, and takes more tries."""
        structure, family = self.structure, query.indices
        if isinstance(search := self._search_with(()), InteractorSearch):
            nodes = search.frontier(family)[0]
            node = min(nodes, key=lambda node: search.relative_degrees(family, node) != degrees)
            return search.member(family, node, sparse=sparse)

        def spaces(form: PopovForm) -> list[ColumnSpace]:
            idle = query.idle(self.structure.charts)
            space = {d: column_space(form, d, degrees, idle=idle) for d in set(query.indices)}
            return [space[d] for d in query.indices]

        def accept(member: Member) -> bool:
            exact_degrees = member.relative_degrees == degrees
            return exact_degrees and self._in_chart(member, query) and member.decouples()

        exact, rng = structure.popov(), structure.rng("member", query.indices)
        probe = exact if exact.P.digits() <= 4 else structure.popov(structure.prime_field)
        return small_member(spaces, probe, exact, accept, rng, sparse)

    def close(self) -> None:
        """There is nothing to release."""
