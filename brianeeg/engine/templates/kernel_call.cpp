{% extends 'common_group.cpp' %}

{% block maincode %}
    {{kernel}}
    {{each_step}}
{% endblock %}

{% block after_code %}
    {% if after_run %}
    {{kernel}}
    {{after_run}}
    {% else %}
    // EMPTY_CODE_BLOCK
    {% endif %}
{% endblock %}
