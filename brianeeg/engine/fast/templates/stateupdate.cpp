{# USES_VARIABLES { N } #}
{# ALLOWS_SCALAR_WRITE #}
{% extends 'common_group.cpp' %}

{% block maincode %}
    const size_t _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    const int _N = {{constant_or_scalar('N', variables['N'])}};
    {% set _update, _recovered = without_flag(vector_code) %}
    {% if _recovered %}
    int64_t _n_refractory = 0;
    {% endif %}
    for (int _idx = 0; _idx < _N; _idx++)
    {
        const size_t _vectorisation_idx = _idx;
        {{_update|autoindent}}
        {% if _recovered %}
        _n_refractory += not_refractory ? 0 : 1;
        {% endif %}
    }
    {% if _recovered %}

    // Storing a byte in that loop would make the compiler take 64 cells at a time, and run out of
    // registers. So the few flags that are off are looked at here, and the rest if any is missing.
    char* const _flags = {{not_refractory}};
    const auto _refresh = [&](const ptrdiff_t _idx) {
        const double lastspike = {{lastspike}}[_idx];
        return _flags[_idx] = {{_recovered}};
    };
    for (char* _flag = _flags; (_flag = (char*)std::memchr(_flag, 0, _flags + _N - _flag)); _flag++)
        _n_refractory -= !_refresh(_flag - _flags);
    for (int _idx = 0; _n_refractory && _idx < _N; _idx++) _refresh(_idx);
    {% endif %}
{% endblock %}
