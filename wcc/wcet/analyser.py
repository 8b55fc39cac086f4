"""The analyser's interface: bounds for one entry point of a linked image. See docs/analysis.md."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.flow.facts import Constraint
from wcc.link.image import Image
from wcc.support.diagnostics import Diagnostic
from wcc.support.stack import deep
from wcc.wcet.cache import AnalysisCache
from wcc.wcet.paths.search import Endless
from wcc.wcet.paths.structural import Solution
from wcc.wcet.report.loops import Loops
from wcc.wcet.report.summary import summarise
from wcc.wcet.result import Analysis, Settings, Unbounded
from wcc.wcet.study import Path, Study, Subject

__all__ = ["AnalysisCache", "analyse", "lp_text"]

_DEFAULTS = Settings()


def analyse(
    image: Image,
    entry: str,
    restrictions: Iterable[Constraint] = (),
    settings: Settings = _DEFAULTS,
    cache: AnalysisCache | None = None,
) -> Analysis:
    """Raises `Unbounded` with every missing bound, or `CompileError` for facts that contradict each other."""
    given = tuple(restrictions)

    def work() -> Analysis:
        plain = worst = _plain_path(image, entry, given, settings, cache or AnalysisCache())
        lengths = None
        if settings.criticality or settings.refine != "none":
            lengths = plain.study.lengths(plain.solution.cycles)
        if lengths is not None and settings.refine != "none":
            from wcc.wcet.refining import refine

            worst = refine(plain, lengths, settings)
        return summarise(plain, worst, lengths, given, settings)

    return deep(work)


def lp_text(
    image: Image, entry: str, restrictions: Iterable[Constraint] = (), settings: Settings = _DEFAULTS
) -> str:
    """The whole path problem in CPLEX LP format. Its optimum is the bound before pruning."""
    from wcc.wcet.paths.lp_format import format_problem

    study = deep(lambda: _plain_path(image, entry, tuple(restrictions), settings, AnalysisCache())).study
    return format_problem(entry, study.search)


def _plain_path(
    image: Image, entry: str, restrictions: tuple[Constraint, ...], settings: Settings, cache: AnalysisCache
) -> Path:
    cache.begin(image.board)
    study = Study(Subject(image, entry, restrictions, settings, cache), settings.context_budget)
    found = study.search.worst()
    errors = study.faults.errors(found if isinstance(found, Endless) else None)
    if isinstance(found, Solution) and not errors:
        return Path(study, found, study.search.applied)
    raise Unbounded(errors or [_no_return(study)], Loops(study.faults.contexts).timings())


def _no_return(study: Study) -> Diagnostic:
    spans = sorted(Loops(study.faults.contexts).upper_pragmas() | study.dead_pragmas())
    message = f"'{study.entry}' has no bound, because no path through it returns"
    if spans:
        message += ": the code contradicts the flow facts at " + ", ".join(
            f"{s.file}:{s.line}" for s in spans
        )
    hint = "a bound lasts until the return; a path into exit, abort or an endless loop has none"
    return Diagnostic("error", study.image.functions[study.entry].span, message, "" if spans else hint)
