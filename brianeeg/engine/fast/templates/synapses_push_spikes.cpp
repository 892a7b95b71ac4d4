{# USES_VARIABLES { delay, _source_dt } #}
{% extends 'common_group.cpp' %}

{% block before_code %}
    brianeeg::queue<&{{owner.name}}>.prepare(
        {{owner.name}}.sources,
        {{get_array_name(owner.synapses.variables['_synaptic_post'], access_data=False)}},
        {{get_array_name(variables['delay'], access_data=False)}},
        {{owner.source.start}}, {{owner.source.stop}}, {{_source_dt}});
{% endblock %}

{% block maincode %}
    {% set _eventspace = get_array_name(eventspace_variable) %}
    brianeeg::queue<&{{owner.name}}>.advance_and_push(
        {{_eventspace}}, {{_eventspace}}[_num{{eventspace_variable.name}} - 1]);
{% endblock %}
