{% macro add(presynaptic, postsynaptic) %}
{
    const ptrdiff_t _presynaptic_idx = {{ presynaptic }}, _postsynaptic_idx = {{ postsynaptic }};
    {{ lines | join("\n") | indent(4) }}
    {{ total }}[_postsynaptic_idx] += _synaptic_var;
}
{%- endmacro %}
#include "brianeeg_math.h"
#include "brianeeg_rows.h"
{{ source.head }}
static brianeeg::List<brianeeg::Row> _rows;

void _run_{{ source.name }}_start()
{
    brianeeg::find_rows(_rows, brian::{{ sources }}.data(), brian::{{ targets }}.data(), brian::{{ sources }}.size());
}

void _run_{{ source.name }}()
{
    using namespace brian;
    {{ source.timer_start | trim }}
    {{ source.declarations | indent(4) }}
    std::memset({{ total }} + {{ first_target }}, 0, {{ n_targets }}*sizeof *{{ total }});
    const size_t _vectorisation_idx = -1;
    {{ source.scalar_code | indent(4) }}
    {{ hoisted | join("\n") | indent(4) }}

    const int32_t *const _sources = {{ sources }}.data(), *const _targets = {{ targets }}.data();
    for (int64_t _number = 0; _number < _rows.size; _number++)
    {
        const brianeeg::Row _row = _rows[_number];
        for (ptrdiff_t _idx = _number ? _rows[_number - 1].end : 0; _idx < _row.begin; _idx++)
        {{ add("_sources[_idx]", "_targets[_idx]") | indent(8) }}
        BRIANEEG_INDEPENDENT
        for (ptrdiff_t _idx = _row.begin; _idx < _row.end; _idx++)
        {{ add("_row.source", "_idx - _row.begin + _row.first_target") | indent(8) }}
    }
    {{ source.timer_stop | trim }}
}
{{ source.tail }}
