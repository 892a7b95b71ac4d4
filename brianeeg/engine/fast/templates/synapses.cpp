{% extends 'common_synapses.cpp' %}

{% block maincode %}
    const size_t _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    const brianeeg::BundleQueue& _queue = brianeeg::queue<&{{pathway.name}}>;
    {% set _stop = pathway.target.stop %}
    {% set _short = _stop is number and _stop <= 65536 %}
    const {{'uint16_t' if _short else 'int32_t'}}* __restrict _targets = _queue.{{'short_targets' if _short else 'targets'}}();
    {% set _is_post = pathway.prepost == 'post' %}
    {% set _far_end = '_presynaptic_idx' if _is_post else '_postsynaptic_idx' %}
    {% set _synapse = '_order[_place]' if _is_post else '_place' %}
    const int32_t* __restrict _order = _queue.order();

    // Synapses come from main memory, so each bundle is asked for while an earlier one is at work.
    const auto _fetch_variables = [&](const ptrdiff_t _place) {
        {% for _name, _var in variables|dictsort if variable_indices[_name] == '_idx'
            and _name in pathway.synapses.equations.names and _var.dynamic %}
        brianeeg::prefetch({{get_array_name(_var)}} + {{_synapse}});
        {% endfor %}
    };
    const auto _fetch = [&](const ptrdiff_t _place) {
        brianeeg::prefetch(_targets + _place);
        {{'brianeeg::prefetch(_order + _place);' if _is_post else '_fetch_variables(_place);'}}
    };
    const auto _deliver = [&](const ptrdiff_t _place) {
        const ptrdiff_t _idx = {{_synapse}};
        const size_t _vectorisation_idx = _idx;
        {{with_index(vector_code, _far_end, '_targets[_place]')|autoindent}}
    };

    for (size_t _number = 0; _number < _queue.n_turns(); _number++)
    {
        const brianeeg::Bundle _bundle = _queue.due(_number), _later = _queue.later(_number);
        ptrdiff_t _place = _bundle.begin, _ahead = _later.begin;
        {% if changes_only_itself(vector_code) %}
        for (; _ahead < _later.end; _ahead += 16) _fetch(_ahead);
        // No synapse of a bundle depends on another, so several can be worked on at once.
        {% if _is_post %}
        for (ptrdiff_t _each = _place; _each < _bundle.end; _each++) _fetch_variables(_each);
        {% endif %}
        #pragma GCC ivdep
        for (; _place < _bundle.end; _place++)
        {
            const auto _idx = {{_synapse}};
            const size_t _vectorisation_idx = _idx;
            {{with_index(vector_code, _far_end, '_targets[_place]')|autoindent}}
        }
        {% else %}
        if (_bundle.first_target >= 0)
        {
            const ptrdiff_t _shift = _bundle.first_target - _place;
            for (; _place < _bundle.end; _place++)
            {
                const ptrdiff_t _idx = {{_synapse}};
                const size_t _vectorisation_idx = _idx;
                {{with_index(vector_code, _far_end, '_place + _shift')|autoindent}}
            }
        }
        for (; _place + 8 <= _bundle.end; _place += 8, _ahead += 8)
        {
            if (_ahead < _later.end) _fetch(_ahead);
            for (int _k = 0; _k < 8; _k++) _deliver(_place + _k);
        }
        for (int _k = 0; _k < (_bundle.end - _place & 7); _k++) _deliver(_place + _k);
        if (_later.first_target >= 0) continue;  // the processor foresees a row by itself
        for (; _ahead < _later.end; _ahead += 16) _fetch(_ahead);
        if (_later.end) _fetch(_later.end - 1);
        {% endif %}
    }
{% endblock %}
