{# The object launches its own kernels, so Brian2CUDA's one kernel per code object is left out. #}
{% extends 'common_group.cu' %}

{% block kernel %}{% endblock %}
{% block define_N %}{% endblock %}
{% block prepare_kernel %}{% endblock %}

{% block kernel_call %}
    {{kernel}}
    {{each_step}}
{% endblock %}

{% block after_run_headers %}
{{super()}}
{% for name in user_headers %}
#include {{name}}
{% endfor %}
{% endblock %}

{% block after_run_host_maincode %}
    {% if after_run %}
    {{kernel}}
    {{after_run}}
    {% else %}
    // EMPTY_CODE_BLOCK
    {% endif %}
{% endblock %}
