{% extends 'common_synapses.cpp' %}

{% block maincode %}
    const size_t _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    const brianeeg::BundleQueue& _queue = brianeeg::queue<&{{pathway.name}}>;
    {% set _stop = pathway.synapses.target.stop %}
    {% set _short = _stop is number and _stop <= 65536 %}
    const {{'uint16_t' if _short else 'int32_t'}}* __restrict _targets = _queue.{{'short_targets' if _short else 'targets'}}();

    // Synapses come from main memory, so each bundle is asked for while an earlier one is at work.
    const auto _fetch = [&](const ptrdiff_t _synapse) {
        brianeeg::prefetch(_targets + _synapse);
        {% for _name, _var in variables|dictsort if variable_indices[_name] == '_idx'
            and _name in pathway.synapses.equations.names and _var.dynamic %}
        brianeeg::prefetch({{get_array_name(_var)}} + _synapse);
        {% endfor %}
    };
    const auto _deliver = [&](const ptrdiff_t _idx) {
        const size_t _vectorisation_idx = _idx;
        {{with_target(vector_code, '_targets[_idx]')|autoindent}}
    };

    for (size_t _number = 0; _number < _queue.n_turns(); _number++)
    {
        const brianeeg::Bundle _bundle = _queue.due(_number), _later = _queue.later(_number);
        ptrdiff_t _synapse = _bundle.begin, _ahead = _later.begin;
        if (_bundle.first_target >= 0)
        {
            const ptrdiff_t _shift = _bundle.first_target - _synapse;
            for (; _synapse < _bundle.end; _synapse++)
            {
                const ptrdiff_t _idx = _synapse;
                const size_t _vectorisation_idx = _idx;
                {{with_target(vector_code, '_idx + _shift')|autoindent}}
            }
        }
        for (; _synapse + 8 <= _bundle.end; _synapse += 8, _ahead += 8)
        {
            if (_ahead < _later.end) _fetch(_ahead);
            for (int _k = 0; _k < 8; _k++) _deliver(_synapse + _k);
        }
        for (int _k = 0; _k < (_bundle.end - _synapse & 7); _k++) _deliver(_synapse + _k);
        if (_later.first_target >= 0) continue;  // the processor foresees a row by itself
        for (; _ahead < _later.end; _ahead += 16) _fetch(_ahead);
        if (_later.end) _fetch(_later.end - 1);
    }
{% endblock %}
