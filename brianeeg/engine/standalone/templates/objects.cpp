#include "brianeeg_arrays.h"
#include "objects.h"

namespace brian {

RandomGenerator _random_generators;

{% for declaration in declarations %}
{{declaration.type}} {{declaration.name}}{{declaration.initialiser}};
{% endfor %}

{% if has_foreign_code %}
std::string results_dir = "results/";

void set_variable_by_name(std::string name, std::string value) {
    brianeeg::set_by_name(name.c_str(), value.c_str());
}
{% endif %}

}  // namespace brian

namespace brianeeg {

{% if has_foreign_code %}
const char* results_folder() { return brian::results_dir.c_str(); }
void set_results_folder(const char* folder) { brian::results_dir = folder; }
{% else %}
static const char* results_dir = "results/";
const char* results_folder() { return results_dir; }
void set_results_folder(const char* folder) { results_dir = folder; }
{% endif %}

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
{% for name, file in recordings if not has_foreign_code %}
    {{name}}.file = "{{file}}";
{% endfor %}
}

void _write_arrays() {
    using namespace brian;
    brianeeg::write_table();
{% for name, file in recordings %}
  {% if has_foreign_code %}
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
