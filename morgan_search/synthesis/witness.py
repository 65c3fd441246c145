"""Points from a back end, and the untuned pair that backs a "yes"."""

from morgan_search.backends.linear.backend import LinearBackend
from morgan_search.deadline import Deadline, OutOfTime
from morgan_search.model.member import Member
from morgan_search.search.engine import Search
from morgan_search.search.graph import Configuration, Node
from morgan_search.synthesis.gains.budget import members_are_long
from morgan_search.synthesis.gains.plan import integrators
from morgan_search.synthesis.gains.singular import MemberPlan
from morgan_search.synthesis.gains.singular_step import short_plan
from morgan_search.synthesis.gains.solution import ExactGains, verified_degrees


def gives_own_points(search: Search) -> bool:
    """Whether a solution must come from the back end, and not from any member of the family."""
    return search.goal.literal or type(search.backend) is not LinearBackend


def point(search: Search, node: Node) -> Member:
    """A member for a feasible node. Once time is up, linear algebra stands in for any back end."""
    query, lists = search.query(node), search.graph.nodes[node]["relative_degrees"]
    degrees = min(lists, key=sum)
    try:
        if gives_own_points(search) and not search.stopped:
            return search.backend.member(query, degrees)
    except OutOfTime:
        pass
    return LinearBackend(search.structure, Deadline()).member(query, degrees, search.goal.literal)


def _order(node: Node) -> int:
    return sum(node.family if isinstance(node, Configuration) else node)


def witness(search: Search) -> ExactGains:
    """A pair that the verifier has accepted, for a search that found a solution."""
    structure = search.structure
    plan = None
    if not gives_own_points(search) and (
        structure.regular_feedback_suffices or members_are_long(structure)
    ):
        plan = short_plan(structure)
    if plan is None:
        smallest = min(search.solutions, key=_order)
        plan = MemberPlan(structure, point(search, smallest))
    gains = integrators(plan)
    verified_degrees(structure, gains)
    return ExactGains(gains.F.fractions(), gains.G.fractions())
