#include "brianeeg_arrays.h"
#include "objects.h"

namespace brian {

std::string results_dir = "results/";
RandomGenerator _random_generators;

{% for declaration in declarations %}
{{declaration.type}} {{declaration.name}}{{declaration.initialiser}};
{% endfor %}

void set_variable_by_name(std::string name, std::string value) {
    brianeeg::set_by_name(name.c_str(), value.c_str());
}

}  // namespace brian

namespace brianeeg {

const double maximum_run_time = {{maximum_run_time}};
const bool counts_cpu_time = {{counts_cpu_time|lower}};

Array arrays[] = {
{% for row in table %}
    {&brian::{{row.name}}, &{{row.kind}}, "{{row.label}}", "{{row.file}}", {{row.is_result|lower}}, {{row.is_settable|lower}}},
{% endfor %}
    {}};

}  // namespace brianeeg

void brian_start() {
    using namespace brian;
    brianeeg::start();
{% for line in clock_links %}
    {{line}}
{% endfor %}
{% for name, file in recordings if not keeps_rows %}
    {{name}}.file = "{{file}}";
{% endfor %}
}

void _write_arrays() {
    using namespace brian;
    brianeeg::write_table();
{% for name, file in recordings %}
  {% if keeps_rows %}
    {
        brianeeg::Output output("{{file}}");
        for (int row = 0; {{name}}.m && row < {{name}}.n; row++)
            output.write(&{{name}}(row, 0), {{name}}.m * sizeof {{name}}(0, 0));
    }
  {% else %}
    {{name}}.flush();
  {% endif %}
{% endfor %}
{% if profiled %}
    brianeeg::Output profile("profiling_info.txt");
  {% for name in profiled %}
    std::fprintf(profile.file, "{{name}}\t%.9g\n", {{name}}_profiling_info{{'.count() * 1e-9' if counts_nanoseconds}});
  {% endfor %}
{% endif %}
}

void brian_end() { _write_arrays(); }
