{# USES_VARIABLES { _sums, _starts, _stops } #}
{% extends 'common_group.cpp' %}

{% block maincode %}
    const size_t _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    // Threads share out whole ranges, so the result does not depend on how many there are.
    {% if _n_ranges > 1 %}
    {{openmp_pragma('parallel-static')}}
    {% endif %}
    for (int _range = 0; _range < {{_n_ranges}}; _range++)
    {
        {% for k in range(_n_terms) %}
        double _total{{k}} = 0;
        {% endfor %}
        const int _slot = {{_first_slot}} + _range;
        const int _stop = {{_stops}}[_slot];
        for (int _idx = {{_starts}}[_slot]; _idx < _stop; _idx++)
        {
            const size_t _vectorisation_idx = _idx;
            {{vector_code|autoindent}}
            {% for k in range(_n_terms) %}
            _total{{k}} += _term{{k}};
            {% endfor %}
        }
        {% for k in range(_n_terms) %}
        {{_sums}}[_slot + {{k * _n_ranges}}] = _total{{k}};
        {% endfor %}
    }
{% endblock %}
