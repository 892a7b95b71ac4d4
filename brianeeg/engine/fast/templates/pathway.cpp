{% macro synapse(index, target) %}
{
    const size_t _idx = {{ index }}, _vectorisation_idx = _idx;
    const int32_t _cell_at_far_end = {{ target }};
    {{ delivery.statements | indent(4) }}
}
{%- endmacro %}
{% macro fetch(index) %}
{% if records %}
brianeeg::prefetch(_records + ({{ index }})*{{ records.width }});
{% endif %}
{% for pointer in pointers %}
brianeeg::prefetch({{ pointer }} + ({{ index }}));
{% endfor %}
{%- endmacro %}
{% set stages = delivery.stages %}
#include "brianeeg_math.h"
#include "brianeeg_queue.h"
#include "brianeeg_records.h"
#include "brianeeg_threads.h"
{{ source.head }}
namespace {
auto& _queue = brianeeg::queue<&brian::{{ pathway }}, {{ target_type }}>;

BRIANEEG_APART void _work(const int _thread, int)
{
    using namespace brian;
    {{ source.declarations | indent(4) }}
    const size_t _vectorisation_idx = -1;
    {{ source.scalar_code | indent(4) }}

    const brianeeg::Spikes _spikes = { {{ events }}, {{ events }} + {{ events }}[{{ n_cells }}] };
    _queue.begin_step(_spikes, _thread);
    for (int _tile = _queue.first_tile(_thread); _tile < _queue.first_tile(_thread + 1); _tile++)
    {
        {% if records %}
        char* const _records = brianeeg::records<&{{ records.fields[0].array }}>.column.data;
        {% for field in records.fields %}
        const brianeeg::Field<{{ field.c_type }}, {{ records.width }}> {{ field.pointer }} = {_records + {{ field.offset }}};
        {% endfor %}
        {% endif %}
        const auto& _due = _queue.due(_tile);
        {% if stages %}
        {{ stages.hoisted | join("\n") | indent(8) }}
        {% for buffer in stages.buffers %}
        alignas(64) {{ buffer }}[brianeeg::BLOCK];
        {% endfor %}
        brianeeg::Reader<{{ target_type }}> _reader(_queue, _tile);
        while (const int _count = _reader.read())
        {
            // Whole vectors only, so that a synapse's result does not depend on its neighbours.
            {% set lanes = 16 if source.translation.is_single else 8 %}
            const int _padded = (_count + {{ lanes - 1 }}) & -{{ lanes }};
            const int32_t *_synapses = _reader.synapses, *_targets = _reader.targets;
            for (int _k = 0; _k < _padded; _k++)
            {
                const size_t _idx = _synapses[_k];
                {{ fetch("size_t(_synapses[_k + brianeeg::BLOCK])") | trim | indent(16) }}
                {{ stages.gather | join("\n") | indent(16) }}
            }
            BRIANEEG_INDEPENDENT
            for (int _k = 0; _k < _padded; _k++)
            {
                {{ stages.compute | join("\n") | indent(16) }}
            }
            for (int _k = 0; _k < _count; _k++)
            {
                const size_t _idx = _synapses[_k];
                {{ stages.scatter | join("\n") | indent(16) }}
            }
        }
        {% else %}
        const brianeeg::Single* const _singles = _due.singles.data;
        for (ptrdiff_t _k = 0, _count = _due.singles.size; _k < _count; _k++)
        {
            const size_t _later = _singles[_k + 24 < _count ? _k + 24 : _k].synapse;
            {{ fetch("_later") | trim | indent(12) }}
            {{ synapse("_singles[_k].synapse", "_singles[_k].target") | indent(12) }}
        }
        for (int64_t _turn = 0; _turn < _due.bundles.size; _turn++)
        {
            const auto _batch = _queue.batch(_tile, _turn);
            ptrdiff_t _k = 0;
            {% if arrays or records %}
            for (; _batch.synapses && _k < _batch.count; _k++)
            {
                const size_t _later = _batch.synapses[_k + 24 < _batch.count ? _k + 24 : _k];
                {{ fetch("_later") | trim | indent(16) }}
                {{ synapse("_batch.synapses[_k]", "_batch.targets[_k]") | indent(16) }}
            }
            {% endif %}
            {% if delivery.is_local %}
            for (; _batch.first_target >= 0 && _k < _batch.count; _k++)
            {{ synapse("_batch.begin + _k", "_batch.first_target + int32_t(_k)") | indent(12) }}
            {% endif %}
            {% if is_short %}
            for (; _k + 8 <= _batch.count; _k += 8)
            {
                brianeeg::prefetch(_batch.targets + _k + brianeeg::FETCHED);
                {{ fetch("_batch.begin + _k + brianeeg::FETCHED") | trim | indent(16) }}
                for (int _eighth = 0; _eighth < 8; _eighth++)
                {{ synapse("_batch.begin + _k + _eighth", "_batch.targets[_k + _eighth]") | indent(16) }}
            }
            {% endif %}
            for (; _k < _batch.count; _k++)
            {{ synapse("_batch.begin + _k", "_batch.targets[_k]") | indent(12) }}
        }
        {% endif %}
        _queue.finish(_tile);
    }
    _queue.end_step(_spikes, _thread);
}
}

void _run_{{ source.name }}()
{
    using namespace brian;
    {{ source.timer_start | trim }}
    {% if n_threads == 1 %}
    _work(0, 1);
    {% else %}
    // Targets that threads update stay with those threads, however few the spikes.
    if ({{ is_target_shared | lower }} || _queue.n_events({{ events }}[{{ n_cells }}]) >= {{ least_events }})
        brianeeg::share_out(_work, _queue.n_threads(), {{ is_put_off | lower }});
    else
        for (int _thread = 0; _thread < _queue.n_threads(); _thread++) _work(_thread, 0);
    {% endif %}
    {{ source.timer_stop | trim }}
}
{{ source.tail }}
