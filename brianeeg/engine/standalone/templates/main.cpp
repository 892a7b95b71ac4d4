#include <csignal>

#include "objects.h"
{% for header in headers %}
#include {{header}}
{% endfor %}

void brian_start(), brian_end();
{% for name in entry_points + functions|list %}
void {{name}}();
{% endfor %}

{{report_function}}

{% if has_foreign_code %}
void set_from_command_line(const std::vector<std::string>& args) {
    for (const std::string& argument : args) brianeeg::set_from_argument(argument.c_str());
}
{% else %}
void set_from_command_line(char** args) {
    while (*args) brianeeg::set_from_argument(*args++);
}
{% endif %}

{% if stops_on_interrupt %}
// The first Ctrl-C ends the run and keeps its results. The second ends the program.
static void _on_interrupt(int signal_number) {
    if (Network::_globally_running && !Network::_globally_stopped) {
        Network::_globally_stopped = true;
        return;
    }
    std::signal(signal_number, SIG_DFL);
    std::raise(signal_number);
}

{% endif %}
{% for name, lines in functions.items() %}
void {{name}}() {
    using namespace brian;
    {{lines|join('\n    ')}}
}

{% endfor %}
int main(int argc, char** argv) {
{% if stops_on_interrupt %}
    std::signal(SIGINT, _on_interrupt);
{% endif %}
    const bool _has_results_dir = argc > 2 && !std::strcmp(argv[1], "--results_dir");
    if (_has_results_dir) brianeeg::set_results_folder(argv[2]);
{% if has_foreign_code %}
    std::vector<std::string> args(argv + (_has_results_dir ? 3 : 1), argv + argc);
{% else %}
    char** args = argv + (_has_results_dir ? 3 : 1);
{% endif %}
{% if threads %}
#ifdef _OPENMP
    omp_set_dynamic(0);
    omp_set_num_threads({{threads}});
#endif
{% endif %}
    {{slots['before_start']|join('\n    ')}}
    brian_start();
    {{slots['after_start']|join('\n    ')}}
    {
        using namespace brian;
        {{lines|join('\n        ')}}
    }
    {{slots['before_end']|join('\n    ')}}
    brian_end();
    {{slots['after_end']|join('\n    ')}}
    return 0;
}
