#include "objects.h"
#include "brianeeg_queue.h"

static auto& _queue = brianeeg::queue<&brian::{{ pathway }}, {{ target_type }}>;

void _run_{{ source.name }}_prepare()
{
    using namespace brian;
    const int32_t _count = {{ sources }}.size();
    const int _n_shares = {{ "true" if is_target_shared else "false" }} || _count >= {{ least_synapses }} ? {{ n_shares }} : 1;
    _queue.prepare(
        {{ "{" }}{{ sources }}.data(), {{ targets }}.data(), _count, {{ source_range | join(", ") }},
         {{ delays ~ ".data(), nullptr" if has_double_delays else "nullptr, " ~ delays ~ ".data()" }},
         {{ delays }}.size() == 1, {{ dt }}[0]},
        {_n_shares, {{ target_range | join(", ") }}});
}

void _run_{{ source.name }}_start()
{
    using namespace brian;
    _queue.start({ {% for column in columns %}brianeeg::Column::of({{ column }}), {% endfor %}}, {{ "true" if may_move else "false" }});
}

void _run_{{ source.name }}_stop()
{
    _queue.stop();
}
