// Declares all that Brian2's objects.h does, under the same names.
#ifndef _BRIAN_OBJECTS_H
#define _BRIAN_OBJECTS_H

{% for macro in macros %}
#pragma push_macro("{{macro}}")
#undef {{macro}}
{% endfor %}
#include "brianeeg_runtime.h"
#include "brianlib/clocks.h"
#include "brianlib/common_math.h"
#include "brianlib/stdint_compat.h"
{% if uses_queues %}
#include "synapses_classes.h"
{% else %}
using namespace std;
struct SynapticPathway {};  // its address tells the pathways' own queues apart
{% endif %}
{% if has_foreign_code %}
#include <string>
#include "brianlib/dynamic_array.h"
{% endif %}
{% if profiled and counts_nanoseconds %}
#include <chrono>
{% endif %}

typedef {{clock_base}} AnyClock;
#include "brianeeg_network.h"
#include "brianeeg_fast.h"
{% for macro in macros %}
#pragma pop_macro("{{macro}}")
{% endfor %}

namespace brianeeg {
extern const double maximum_run_time;
extern const bool counts_cpu_time;
}

namespace brian {

{% if has_foreign_code %}
extern std::string results_dir;
void set_variable_by_name(std::string name, std::string value);
{% endif %}

// Brian2 has a generator for each thread. Here they all stand for ours.
struct RandomGenerator {
    void seed();
    void seed(unsigned long value) { brianeeg::seed(value); }
    double rand() { return brianeeg::rand(); }
    double randn() { return brianeeg::randn(); }
    RandomGenerator& operator[](size_t) { return *this; }
};
extern RandomGenerator _random_generators;

{% for declaration in declarations %}
extern {{declaration.type}} {{declaration.name}};
{% endfor %}

}  // namespace brian

void _write_arrays();

#endif
