#include "objects.h"
#include "brianeeg_queue.h"
{% if records %}
#include "brianeeg_records.h"
{% endif %}

static auto& _queue = brianeeg::queue<&brian::{{ pathway }}, {{ target_type }}>;

void _run_{{ source.name }}_prepare()
{
    using namespace brian;
    const int32_t _count = {{ sources }}.size();
    const int _n_threads = {{ is_target_shared | lower }} || _count >= {{ least_synapses }} ? {{ n_threads }} : 1;
    const brianeeg::Links _links = {
        {{ sources }}.data(), {{ targets }}.data(), _count, {{ source_range | join(", ") }},
        {{ delays ~ ".data(), nullptr" if has_double_delays else "nullptr, " ~ delays ~ ".data()" }},
        {{ delays }}.size() == 1, {{ dt }}[0]};
    _queue.prepare(_links, {_n_threads, {{ target_range | join(", ") }}, {{ bytes_per_target }}});
}

void _run_{{ source.name }}_start()
{
    using namespace brian;
    _queue.start({{ may_move | lower }}, {
        {% if records %}
        brianeeg::records<&{{ records.fields[0].array }}>.column,
        {% endif %}
        {% for array in arrays %}
        brianeeg::Column::of({{ array }}),
        {% endfor %}
    });
}

void _run_{{ source.name }}_stop()
{
    _queue.stop();
}
