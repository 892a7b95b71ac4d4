// Describes arrays as rows of a table. Brian2 writes out code to make, set and save each array,
// which takes longer to compile than the network does.
#ifndef BRIANEEG_ARRAYS_H
#define BRIANEEG_ARRAYS_H

#include <type_traits>

#include "brianeeg_memory.h"
#include "brianeeg_runtime.h"

namespace brianeeg {

struct Array;

// What depends on an array's C++ type.
struct Kind {
    size_t width;
    void (*resize)(Array&, size_t);
    char* (*data)(Array&);  // also brings Array::size up to date
    void (*parse)(const char* text, char* value);
};

struct Array {
    void* variable;
    const Kind* kind;
    const char* name;  // as the script knows it, such as "neurongroup.v"
    const char* file;  // where a result goes, or where a function's table comes from
    bool is_result, is_settable;
    size_t size;
};

// Ends with a row whose variable is null.
extern Array arrays[];

template <class Value>
void parse(const char* text, char* value) {
    const Value parsed =
        std::is_integral<Value>::value ? Value(std::atoll(text)) : Value(std::atof(text));
    std::memcpy(value, &parsed, sizeof parsed);
}

template <class Value>
constexpr Kind fixed = {
    sizeof(Value),
    [](Array& array, size_t size) {
        *static_cast<Value**>(array.variable) = static_cast<Value*>(zeros(size * sizeof(Value)));
        array.size = size;
    },
    [](Array& array) { return reinterpret_cast<char*>(*static_cast<Value**>(array.variable)); },
    parse<Value>};

template <class Value>
constexpr Kind growing = {
    sizeof(Value),
    [](Array& array, size_t size) {
        static_cast<std::vector<Value>*>(array.variable)->resize(size);
    },
    [](Array& array) {
        auto& values = *static_cast<std::vector<Value>*>(array.variable);
        array.size = values.size();
        return reinterpret_cast<char*>(values.data());
    },
    parse<Value>};

// A file in the folder of results.
class Output {
public:
    explicit Output(const char* name, const char* mode = "wb");
    ~Output();
    void write(const void* data, size_t n_bytes);
    std::FILE* file;

private:
    const char* const name;
};

void start();
void write_table();
void set_by_name(const char* name, const char* value);

}  // namespace brianeeg

#endif
