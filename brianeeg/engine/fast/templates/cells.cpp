#include "brianeeg_cells.h"
#include "brianeeg_math.h"
{% if noise.fills %}
#include "brianeeg_noise.h"
{% endif %}
#include "brianeeg_threads.h"
{{ source.head }}
namespace {
{% for definition in definitions %}
{{ definition }}
{% endfor %}
{% if events %}
brianeeg::EventCount _counts[brianeeg::MOST_THREADS];
{% endif %}
using _Word = uint{{ bits }}_t;
{% if recovery %}
brianeeg::Recovery _recoveries[{{ n_cells }}/{{ bits }} + 1];
{% endif %}

BRIANEEG_APART void _work(const int _share, const int _n_shares)
{
    using namespace brian;
    const size_t _vectorisation_idx = -1;
    {% for stage in stages %}
    {
    {{ stage.source.declarations | indent(4) }}
    {{ stage.scalar_code | indent(4) }}
    {% endfor %}

    {% if recovery %}
    const double _latest = {{ recovery }};
    {% endif %}
    const int _N = {{ n_cells }};
    {% for pointer in steady %}
    static const ptrdiff_t _mask{{ pointer }} = brianeeg::index_mask({{ pointer }}, _N);
    {% endfor %}
    const int _start = brianeeg::start_of_share(_N, _share, _n_shares);
    const int _stop = brianeeg::start_of_share(_N, _share + 1, _n_shares);
    {% if noise.fills %}
    const uint64_t _state = brianeeg::random_state;
    {% endif %}
    {% if events %}
    int32_t* _event = {{ events.space }} + _start;
    {% endif %}
    for (ptrdiff_t _first = _start; _first < _stop; _first += brianeeg::BLOCK)
    {
        const ptrdiff_t _count = _stop - _first < brianeeg::BLOCK ? _stop - _first : brianeeg::BLOCK;
        {% for line in noise.fills %}
        {{ line }}
        {% endfor %}
        {% for call, name in early_calls.items() %}
        alignas(64) {{ call.c_type }} {{ name }}[brianeeg::BLOCK];
        BRIANEEG_ROLLED
        for (ptrdiff_t _k = 0; _k < _count; _k++)
        {
            const ptrdiff_t _idx = _first + _k;
            {{ call.loads | join("\n") | indent(12) }}
            {{ name }}[_k] = {{ call.text }};
        }
        {% endfor %}
        for (ptrdiff_t _at = 0; _at < _count; _at += {{ bits }})
        {
            const ptrdiff_t _cell = _first + _at, _n = _count - _at < {{ bits }} ? _count - _at : {{ bits }};
            {% if recovery %}
            brianeeg::Recovery& _recovery = _recoveries[size_t(_cell)/{{ bits }}];
            if (_recovery.earliest <= _latest)
                _recovery.refresh({{ events.lastspike }} + _cell, {{ events.not_refractory }} + _cell, _n, _latest);
            {% endif %}
            {% for flag in flags %}
            const _Word {{ flag.name }}_before = {{ flag.word or "brianeeg::load_flags(%s + _cell, _n)" % flag.address }};
            _Word {{ flag.name }}_after = 0;
            {% endfor %}
            {% for pointer in steady %}
            const auto* const _here{{ pointer }} = {{ pointer }} + (_cell & _mask{{ pointer }});
            {% endfor %}
            _Word _crossed = 0;

            BRIANEEG_INDEPENDENT
            for (ptrdiff_t _k = 0; _k < _n; _k++)
            {
                const ptrdiff_t _idx = _cell + _k;
                {% for flag in flags %}
                bool {{ flag.name }} = brianeeg::has_bit({{ flag.name }}_before, _k);
                {% endfor %}
                {% for stage in stages %}
                {
                    {{ stage.vector_code | indent(20) }}
                    {% if events and loop.last %}
                    _crossed |= brianeeg::as_bit<_Word>(_cond, _k);
                    {% endif %}
                }
                {% endfor %}
                {% for flag in flags if flag.is_written %}
                {{ flag.name }}_after |= brianeeg::as_bit<_Word>({{ flag.name }}, _k);
                {% endfor %}
            }

            {% for flag in flags if flag.is_written %}
            brianeeg::store_flags({{ flag.address }} + _cell, _n, {{ flag.name }}_after);
            {% endfor %}
            {% if events %}
            if (!_crossed) continue;
            _event = brianeeg::list_cells(_crossed, _cell, _event);
            {% endif %}
            {% if recovery %}
            _recovery.note_spikes(_crossed, {{ events.lastspike }}[_event[-1]] = {{ events.t }}[0]);
            {% endif %}
        }
    }
    {% if events %}
    _counts[_share].value = _event - ({{ events.space }} + _start);
    {% if events.lastspike %}
    while (_event-- != {{ events.space }} + _start)
    {
        {{ events.not_refractory }}[*_event] = false;
        {{ events.lastspike }}[*_event] = {{ events.t }}[0];
    }
    {% endif %}
    {% endif %}
    {{ "}" * stages | length }}
}
}

void _run_{{ source.name }}()
{
    using namespace brian;
    {{ source.timer_start | trim }}
    {{ stages[-1].source.declarations | indent(4) }}
    const int _N = {{ n_cells }}, _n_shares = {{ n_shares }};
    {{ "_work(0, 1);" if n_shares == "1" else "brianeeg::share_out(_work, _n_shares);" }}
    {% if noise.fills %}
    brianeeg::random_state += {{ noise.n_draws }}*brianeeg::ONE_DRAW;
    {% endif %}
    {% if events %}
    {{ events.space }}[_N] = brianeeg::join_events({{ events.space }}, _N, _counts, _n_shares);
    {% endif %}
    {{ source.timer_stop | trim }}
}
{{ source.tail }}
