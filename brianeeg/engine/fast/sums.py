"""Vectorise a summed variable over each row of synapses from one cell onto consecutive cells."""

from brian2.core.variables import Constant

from brianeeg.engine.fast.spelling import Speller, local_type
from brianeeg.engine.fast.survey import Survey
from brianeeg.engine.fast.translation import UnfitError
from brianeeg.engine.schedule import Step
from brianeeg.engine.texts import render

_ENDS = ("_presynaptic_idx", "_postsynaptic_idx")


def sum_text(step: Step, survey: Survey) -> str:
    """Write the file. Each target gets its terms in Brian2's order."""
    source, settings = survey.source(step), step.part.template_kwds
    translation, total = source.translation, survey.pointer(settings["_target_var"])
    n_targets = source.variables[settings["_target_size_name"]]
    if translation.foreign:
        raise UnfitError(f"calls {translation.foreign[0]}(), whose C++ may do anything")
    if settings["_index_var"].name != "_synaptic_post" or not isinstance(n_targets, Constant):
        raise UnfitError("sums onto presynaptic cells or onto synapses")
    if total in translation.used:
        raise UnfitError("reads the sum that it makes")
    speller = Speller(translation, source.variables)
    lines = [
        f"const {local_type(a.dtype)} {a.name} = {a.pointer}[{a.index}];"
        for a in translation.vector.accesses
        if a.name not in _ENDS
    ]
    lines += map(speller.statement, translation.vector.statements)
    ends = (step.part.group.variables[f"_synaptic_{end}"] for end in ("pre", "post"))
    sources, targets = (survey.array_name(end, access_data=False) for end in ends)
    return render(
        "sum.cpp",
        source=source,
        hoisted=speller.hoisted,
        lines=lines,
        total=total,
        first_target=settings["_target_start"],
        n_targets=n_targets.value,
        sources=sources,
        targets=targets,
    )
