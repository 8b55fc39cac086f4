"""What a script keeps although nothing refers to it."""

from __future__ import annotations

from wcc.link.gather import Gatherer
from wcc.link.module import Chunk, Definition
from wcc.link.plan import Plan
from wcc.link.script.layout import input_section
from wcc.link.script.patterns import DISCARD, Patterns


def follow_kept(gatherer: Gatherer, plan: Plan, collects: bool) -> None:
    """As in ld, a file's members of a named section stay or go together."""
    patterns = Patterns(plan)

    def is_kept(definition: Definition) -> bool:
        section, linkage = input_section(definition), definition.linkage
        output = patterns.output_of(section)
        visible = (
            linkage.external or linkage.section or (isinstance(definition, Chunk) and not definition.named)
        )
        wanted = linkage.used or patterns.keeps(section) or (visible and not collects)
        return bool(wanted) and (output is None or output.name != DISCARD)

    pending = [each.symbol for each in gatherer.given if is_kept(each)]
    while True:
        gatherer.follow(pending)
        linked = gatherer.definitions
        sections = {input_section(each) for each in linked if each.linkage.section}
        pending = [
            each.symbol
            for each in gatherer.given
            if each.linkage.section and each.symbol not in gatherer.owners and input_section(each) in sections
        ]
        if not pending:
            return
