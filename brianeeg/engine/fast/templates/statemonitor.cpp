{# USES_VARIABLES { t, _clock_t, _indices, N } #}
{# WRITES_TO_READ_ONLY_VARIABLES { t, N } #}
{% extends 'common_group.cpp' %}

{% block maincode %}
    {{_dynamic_t}}.push_back({{_clock_t}});
    {{N}} = {{_dynamic_t}}.size();

    const size_t _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    // Rows go straight to the results, so that a long recording takes no memory here.
    {% for varname, var in _recorded_variables | dictsort %}
    static brianeeg::RowFile<{{c_data_type(var.dtype)}}> _rows_{{varname}}(
        results_dir + "{{var.device.get_array_filename(var)}}.rows", _num_indices);
    {% endfor %}
    for (int _i = 0; _i < (int)_num_indices; _i++)
    {
        const size_t _idx = {{_indices}}[_i];
        const size_t _vectorisation_idx = _idx;
        {{vector_code|autoindent}}
        {% for varname in _recorded_variables | sort %}
        _rows_{{varname}}.row[_i] = _to_record_{{varname}};
        {% endfor %}
    }
    {% for varname in _recorded_variables | sort %}
    _rows_{{varname}}.append();
    {% endfor %}
{% endblock %}
