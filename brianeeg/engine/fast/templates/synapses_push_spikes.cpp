{# USES_VARIABLES { delay, _source_dt } #}
{% extends 'common_group.cpp' %}

{% block before_code %}
    {% set _is_post = owner.prepost == 'post' %}
    {% set _far_end = owner.synapses.variables['_synaptic_pre' if _is_post else '_synaptic_post'] %}
    brianeeg::queue<&{{owner.name}}>.{{'prepare_sorted' if _is_post else 'prepare'}}(
        {{owner.name}}.sources,
        {{get_array_name(_far_end, access_data=False)}},
        {{get_array_name(variables['delay'], access_data=False)}},
        {{owner.source.start}}, {{owner.source.stop}}, {{_source_dt}});
{% endblock %}

{% block maincode %}
    {% set _eventspace = get_array_name(eventspace_variable) %}
    brianeeg::queue<&{{owner.name}}>.advance_and_push(
        {{_eventspace}}, {{_eventspace}}[_num{{eventspace_variable.name}} - 1]);
{% endblock %}
