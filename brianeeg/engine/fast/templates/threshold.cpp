{# USES_VARIABLES { N } #}
{% extends 'common_group.cpp' %}

{% block maincode %}
    const int _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    // One loop without a branch marks the cells, and another skips the unmarked in blocks.
    static brianeeg::Marks _marks(N);
    unsigned char* __restrict _marked = _marks.data();
    for (int _idx = 0; _idx < N; _idx++)
    {
        const size_t _vectorisation_idx = _idx;
        {{vector_code|autoindent}}
        _marked[_idx] = bool(_cond);
    }

    {% set _eventspace = get_array_name(eventspace_variable) %}
    const int _count = _marks.list({{_eventspace}});
    {{_eventspace}}[N] = _count;
    {% if _uses_refractory %}
    for (int _event = 0; _event < _count; _event++)
    {
        {{not_refractory}}[{{_eventspace}}[_event]] = false;
        {{lastspike}}[{{_eventspace}}[_event]] = {{t}};
    }
    {% endif %}
{% endblock %}

{% block after_code %}
    {{get_array_name(eventspace_variable)}}[N] = 0;
{% endblock %}
