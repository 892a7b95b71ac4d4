#include "objects.h"
#include "brianeeg_records.h"

static auto& _records = brianeeg::records<&brian::{{ records.fields[0].array }}>;

{% for action in ("pack", "unpack") %}
void _run_{{ records.name }}_{{ action }}()
{
    using namespace brian;
    _records.{{ action }}({{ records.fields[0].array }}.size(), {{ records.width }}, {
        {% for field in records.fields %}
        brianeeg::Column::of({{ field.array }}),
        {% endfor %}
    });
}

{% endfor %}
