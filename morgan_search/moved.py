"""Where the modules and names of earlier releases are now, so that programs and pickles work."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {
    "algebra.estimates:sturdy_rows": "algebra.estimates:well_conditioned_rows",
    "backends.degree_search": "backends.linear.degree_search",
    "backends.full_rank": "backends.linear.full_rank",
    "backends.groebner": "backends.symbolic.groebner",
    "backends.reduced_basis": "backends.linear.reduced_basis",
    "backends.smt": "backends.symbolic.smt",
    "backends.symbolic": "backends.symbolic.backend",
    "backends.symbolic_check": "backends.symbolic.check",
    "backends.symbolic_check:Verdict": "backends.symbolic.check:CheckResult",
    "cli.questions": "cli.invocation",
    "cli.questions:compare": "cli.compare:compare",
    "cli.questions:families": "cli.families:families",
    "cli.questions:solve": "cli.solve:solve",
    "cli.questions:verify": "cli.verify:verify",
    "controllers.model:Units": "controllers.units:Units",
    "controllers.model:scaled": "controllers.units:scaled",
    "design": "synthesis",
    "design.accounting": "synthesis.gains.loop_poles",
    "design.budget": "synthesis.gains.budget",
    "design.default_poles": "synthesis.poles.defaults",
    "design.designer": "synthesis.designer",
    "design.hidden": "synthesis.poles.hidden",
    "design.movable": "synthesis.stability.movable",
    "design.outcomes": "synthesis.stability.pole_counts",
    "design.outcomes:Outcome": "synthesis.stability.pole_counts:PoleCounts",
    "design.plan": "synthesis.gains.plan",
    "design.pole_free": "synthesis.stability.pole_free",
    "design.poles": "synthesis.poles.request",
    "design.regular": "synthesis.gains.regular",
    "design.rescaled": "synthesis.gains.rescaled",
    "design.row_zeros": "synthesis.stability.row_zeros",
    "design.singular": "synthesis.gains.singular",
    "design.solution": "synthesis.gains.solution",
    "design.stable_members": "synthesis.stability.stable_members",
    "design.strata": "synthesis.stability.strata",
    "design.tuning": "synthesis.gains.tuning",
    "design.witness": "synthesis.witness",
    "design.worked": "worked.route",
    "experiments.execution:cluster_pool": "experiments.cluster:cluster_pool",
    "experiments.tables:census": "experiments.census:census",
    "files.assembly:converted": "files.options:converted",
    "files.atomic": "writers.atomic",
    "files.mat_writer": "writers.mat",
    "files.mscript.functions:PI": "files.mscript.number_functions:PI",
    "files.mscript.functions:pairs": "files.mscript.container_functions:pairs",
    "files.mscript.workspace:Derived": "files.mscript.values:Derived",
    "files.writers": "writers.variables",
    "files.writers:mat_bytes": "writers.mat:mat_bytes",
    "model.admissible:spell": "model.admissible:format_tuple",
    "model.constraints": "backends.symbolic.constraints",
    "model.constraints_linear": "backends.symbolic.linear_constraints",
    "model.constraints_smtlib": "backends.symbolic.smtlib",
    "questions.best_design": "questions.solving.best_design",
    "questions.certificates": "questions.solving.certificates",
    "questions.compare": "questions.solving.compare",
    "questions.design": "questions.designing.design",
    "questions.design:coupling_limit": "questions.designing.request:coupling_limit",
    "questions.design_obstacles": "questions.designing.obstacles",
    "questions.design_warnings": "questions.designing.cautions",
    "questions.explain": "questions.solving.explain",
    "questions.families": "questions.solving.families",
    "questions.inquiry": "questions.problem",
    "questions.inquiry:Inquiry": "questions.problem:Problem",
    "questions.integrators": "questions.solving.integrators",
    "questions.next_step": "questions.solving.next_step",
    "questions.solve": "questions.solving.solve",
    "questions.static_feedback": "questions.solving.static_feedback",
    "questions.suspicions": "questions.rounding_warnings",
    "questions.verify": "questions.verifying.verify",
    "questions.verify_algebraic": "questions.verifying.algebraic",
    "questions.verify_certificate": "questions.verifying.certificate",
    "questions.verify_design": "questions.verifying.design",
    "questions.verify_gains": "questions.verifying.gains",
    "questions.verify_integrators": "questions.verifying.integrators",
    "questions.verify_outcomes": "questions.verifying.outcomes",
    "questions.verify_table": "questions.verifying.table",
    "reports": "results",
    "reports.compare": "results.compare",
    "reports.document": "render.document",
    "reports.document:Printable": "results.printable:Printable",
    "reports.explain": "worked.result",
    "reports.export": "results.export",
    "reports.families": "results.families",
    "reports.families:spell_all": "render.families:format_tuples",
    "reports.figures": "pictures.figures",
    "reports.formulas": "worked.formulas",
    "reports.graph_files": "pictures.graph_files",
    "reports.graph_outline": "pictures.graph_outline",
    "reports.graph_picture": "pictures.graph_picture",
    "reports.latex": "render.latex",
    "reports.narrative": "worked.narrative",
    "reports.notation": "render.notation",
    "reports.plots": "pictures.plots",
    "reports.rank_tests": "worked.rank_tests",
    "reports.result": "results.result",
    "reports.solve": "results.solve",
    "reports.verify": "results.verify",
    "reports.worked": "worked.steps",
    "search.attempts": "worked.attempts",
    "search.proof_steps": "proof.steps",
    "search.prover": "proof.prover",
    "verifier.admissible": "verifier.certificates.admissible",
    "verifier.certificate": "verifier.certificates.certificate",
    "verifier.controlled": "verifier.measured.controlled",
    "verifier.coverage": "verifier.certificates.coverage",
    "verifier.delays": "verifier.measured.delays",
    "verifier.frequency": "verifier.measured.frequency",
    "verifier.frequency:Response": "lti.response:Response",
    "verifier.frequency:StateSpace": "lti.system:System",
    "verifier.index_bounds": "verifier.certificates.index_bounds",
    "verifier.loop": "verifier.exact.loop",
    "verifier.margins": "verifier.measured.margins",
    "verifier.markov": "verifier.exact.markov",
    "verifier.measurements": "verifier.measured.measurements",
    "verifier.obstacles": "verifier.certificates.obstacles",
    "verifier.poles": "verifier.certificates.poles",
    "verifier.proof_fields": "verifier.certificates.proof_fields",
    "verifier.proof_fields:spelt": "verifier.certificates.proof_fields:format_tuple",
    "verifier.refutations": "verifier.certificates.refutations",
    "verifier.rounded": "verifier.measured.rounded",
    "verifier.spaces": "verifier.certificates.spaces",
    "verifier.state_count": "verifier.certificates.state_count",
    "verifier.step_response": "verifier.measured.step_response",
    "verifier.steps": "verifier.certificates.steps",
    "verifier.table": "verifier.certificates.table",
    "verifier.trajectories": "verifier.certificates.trajectories",
}
"""From the old place to the new, as `module` or `module:name`."""

_PACKAGE = "morgan_search."
_OLD_MODULES = {_PACKAGE + place.partition(":")[0] for place in MOVED}


def _moved_name(module: str, name: str) -> Any:
    """What an old module had under this name."""
    old = module.removeprefix(_PACKAGE)
    place = MOVED.get(f"{old}:{name}") or MOVED.get(old)
    if place is None or (name.startswith("__") and name != "__all__"):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, new_name = place.partition(":")
    if f"{old}.{name}" in MOVED:
        return importlib.import_module(f"{module}.{name}")
    return getattr(importlib.import_module(_PACKAGE + home), new_name or name)


class _Importer:
    """Gives each old module a `__getattr__` that reads the table, and makes those that are gone."""

    def __init__(self, loader: Any = None) -> None:
        self._loader = loader

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # an old __pycache__ would pass for a package
            spec = ModuleSpec(name, None, is_package=True)
        spec.loader = _Importer(spec.loader)  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._loader:
            self._loader.exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_name, module.__name__)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)  # the source, for tracebacks and doctests


def install() -> None:
    """Let `import` and `pickle` find the old places."""
    sys.meta_path.insert(0, _Importer())
