"""The default back end: exact linear algebra modulo a random prime."""

from functools import lru_cache

from morgan_search.backends.linear.degree_search import DegreeSearch, Rule, Step
from morgan_search.backends.linear.least_family import LeastFamily
from morgan_search.backends.protocol import Answer, Outcome, Query
from morgan_search.deadline import Deadline
from morgan_search.model.admissible import Degrees, Family, format_tuple
from morgan_search.model.member import Member
from morgan_search.model.popov import PopovForm
from morgan_search.model.spaces import ColumnSpace, column_space, small_member
from morgan_search.model.structure import Structure


@lru_cache(maxsize=4096)
def _refusal(step: Step) -> Answer:
    columns = f"the first {step.column} columns of N̂(s) are dependent"
    causes = {
        Rule.DEGREE_SUM: "they exceed the order of the loop",
        Rule.OUTPUT_RANK: columns if step.column > 1 else "the first column of N̂(s) is zero",
        Rule.RANK_DEFICIENT: "Q_B is rank deficient",
    }
    cause = causes.get(step.rule, "N_α is still singular, with no higher list left")
    forced = "once the relative degrees are forced up to" if any(step.degrees) else "at degrees"
    return Answer(Outcome.INFEASIBLE, f"{forced} {format_tuple(step.degrees)}, {cause}")


class LinearBackend:
    """Decides families by `DegreeSearch`, and their charts by a minor of Λ at a random point."""

    def __init__(self, structure: Structure, deadline: Deadline) -> None:
        self.structure = structure
        self._search_with = lru_cache(maxsize=64)(
            lambda idle: DegreeSearch(structure, structure.prime_field, deadline, idle)
        )

    def _in_chart(self, member: Member, query: Query) -> bool:
        if query.chart is None:
            return True
        return bool(member.Lambda.take(self.structure.charts.other_chains(query.chart)).det())

    def decide(self, query: Query) -> Answer:
        """Decide a prefix, a family or a configuration. The answer is never unknown."""
        search, indices = self._search_with(query.idle(self.structure.charts)), query.indices
        if query.degrees == "all" and len(indices) == self.structure.outputs:
            lists, last = search.ends(indices, every=True)
        else:
            lists, last = search.frontier(indices)
        if not lists:
            return _refusal(last)
        if len(indices) < self.structure.outputs:
            return Answer(Outcome.FEASIBLE, "its columns pass every test")
        if query.chart is not None:
            # A higher list only shrinks the space, so the minimal ones decide a chart.
            lists = tuple(
                r for r in lists if self._in_chart(search.generic_member(indices, r), query)
            )
            if not lists:
                return Answer(Outcome.INFEASIBLE, "[D̃]_hc is singular at every reachable list")
        plain = query.chart is None and query.degrees == "minimal"
        up_to = search.same_lists_up_to(indices) if plain else 0
        return Answer(Outcome.FEASIBLE, "N_α is nonsingular and Q_B has full rank", lists, up_to)

    def least_family(self) -> Family | None:
        """A decouplable family, found without a list of them, or None if there is none."""
        return LeastFamily(self._search_with(())).find()

    def member(self, query: Query, degrees: Degrees, sparse: bool = True) -> Member:
        """A rational member with small weights. A sparse one reads better, and takes more tries."""
        structure = self.structure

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
