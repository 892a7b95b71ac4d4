{% macro each_synapse(index, target, unroll) %}
{% if unroll %}
#pragma GCC unroll 4
{% endif %}
for (ptrdiff_t _k = 0; _k < _batch.count; _k++)
{
    const size_t _idx = {{ index }}, _vectorisation_idx = _idx;
    const int32_t _target = {{ target }};
    {{ delivery.statements | indent(4) }}
}
{%- endmacro %}
#include "brianeeg_math.h"
#include "brianeeg_queue.h"
#include "brianeeg_threads.h"
{{ source.head }}
namespace {
auto& _queue = brianeeg::queue<&brian::{{ pathway }}, {{ target_type }}>;

BRIANEEG_APART void _work(const int _share, int)
{
    using namespace brian;
    {{ source.declarations | indent(4) }}
    const size_t _vectorisation_idx = -1;
    {{ source.scalar_code | indent(4) }}

    const auto& _due = _queue.push({{ events }}, {{ events }}[{{ n_cells }}], _share);
    {% if stages %}
    {{ stages.hoisted | join("\n") | indent(4) }}
    int32_t _synapses[brianeeg::BLOCK], _targets[brianeeg::BLOCK];
    {% for buffer in stages.buffers %}
    alignas(64) {{ buffer }}[brianeeg::BLOCK];
    {% endfor %}
    brianeeg::Reader<{{ target_type }}> _reader(_queue, _due);
    while (const int _count = _reader.read(_synapses, _targets))
    {
        // Whole vectors only, so that a synapse's result does not depend on its neighbours.
        const int _padded = (_count + {{ lanes - 1 }}) & -{{ lanes }};
        for (int _k = _count; _k < _padded; _k++) _synapses[_k] = _synapses[0], _targets[_k] = _targets[0];
        for (int _k = 0; _k < _padded; _k++)
        {
            const size_t _idx = _synapses[_k];
            {{ stages.gather | join("\n") | indent(12) }}
        }
        _reader.fetch_next();
        BRIANEEG_INDEPENDENT
        for (int _k = 0; _k < _padded; _k++)
        {
            {{ stages.compute | join("\n") | indent(12) }}
        }
        for (int _k = 0; _k < _count; _k++)
        {
            const size_t _idx = _synapses[_k];
            {{ stages.scatter | join("\n") | indent(12) }}
        }
    }
    {% else %}
    for (int64_t _turn = -1; _turn < _due.bundles.size; _turn++)
    {
        const auto _batch = _queue.batch(_due, _turn);
        {% if columns %}
        if (_batch.synapses)
        {
            {{ each_synapse("_batch.synapses[_k]", "_batch.targets[_k]", false) | indent(12) }}
            continue;
        }
        {% endif %}
        {% if delivery.is_local %}
        if (_batch.first_target >= 0)
        {
            {{ each_synapse("_batch.begin + _k", "_batch.first_target + int32_t(_k)", false) | indent(12) }}
            continue;
        }
        {% endif %}
        {{ each_synapse("_batch.begin + _k", "_batch.targets[_k]", is_short) | indent(8) }}
    }
    {% endif %}
    _queue.finish(_share);
}
}

void _run_{{ source.name }}()
{
    using namespace brian;
    {{ source.timer_start | trim }}
    _queue.advance();
    {% if n_shares == 1 %}
    _work(0, 1);
    {% else %}
    // Targets that threads update stay with those threads, however few the spikes.
    if ({{ "true" if is_target_shared else "false" }} || _queue.n_events({{ events }}[{{ n_cells }}]) >= {{ least_events }})
        brianeeg::share_out(_work, _queue.shares());
    else
        for (int _share = 0; _share < _queue.shares(); _share++) _work(_share, 0);
    {% endif %}
    {{ source.timer_stop | trim }}
}
{{ source.tail }}
