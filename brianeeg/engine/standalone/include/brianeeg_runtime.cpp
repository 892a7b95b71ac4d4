// Defines brianeeg_runtime.h and brianeeg_arrays.h.
#include <cerrno>
#include <csignal>
#include <cstdarg>

#include "brianeeg_arrays.h"
#include "objects.h"

#if defined(__linux__) || defined(__APPLE__)
extern "C" int getentropy(void*, size_t);
#else
#include <random>
#endif

namespace brianeeg {

const char* at_work = "the set-up";

// The text lasts until the next call.
static const char* result_path(const char* name) {
    static char path[8192];
    std::snprintf(path, sizeof path, "%s%s", results_folder(), name);
    return path;
}

// The first line of the file tells Python which error to raise.
[[noreturn]] static void stop(const char* kind, const char* format, va_list arguments) {
    static char message[2000];
    std::vsnprintf(message, sizeof message, format, arguments);
    std::fflush(stdout);
    std::fprintf(stderr, "%s\n", message);
    if (std::FILE* file = std::fopen(result_path("error.txt"), "w")) {
        std::fprintf(file, "%s\n%s", kind, message);
        std::fclose(file);
    }
    std::_Exit(1);
}

void refuse(const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    stop("input", format, arguments);
}

void fail(const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    stop("failure", format, arguments);
}

void refuse_index(int64_t index, int64_t size, const char* variable) {
    refuse("%s holds the index %lld, but there are only %lld values to choose from. Use indices "
           "from 0 to %lld.", variable, (long long)index, (long long)size, (long long)size - 1);
}

[[noreturn]] static void fail_on(const char* action, const char* path) {
    fail("Cannot %s %s: %s.", action, path, errno ? std::strerror(errno) : "it is too short");
}

// A file that the build left for the binary to read.
struct Input {
    const char* const path;
    std::FILE* const file;

    explicit Input(const char* path) : path(path), file(std::fopen(path, "rb")) {
        if (!file) fail_on("read", path);
    }
    ~Input() { std::fclose(file); }

    void seek(int64_t place, int from = SEEK_SET) {
#ifdef _WIN32
        _fseeki64(file, place, from);
#else
        fseeko(file, place, from);
#endif
    }
    void read(void* data, size_t n_bytes) {
        errno = 0;
        if (n_bytes && std::fread(data, 1, n_bytes, file) != n_bytes) fail_on("read", path);
    }
    bool is_at_end() { return std::fgetc(file) == EOF; }
};

Output::Output(const char* name, const char* mode) : name(name) {
    file = std::fopen(result_path(name), mode);
    if (!file) fail_on("write", result_path(name));
}

Output::~Output() {
    if (std::fclose(file)) fail_on("write the result", name);
}

void Output::write(const void* data, size_t n_bytes) {
    if (n_bytes && std::fwrite(data, 1, n_bytes, file) != n_bytes) fail_on("write the result", name);
}

void Rows::add_row(size_t n_bytes) {
    if (!buffer) {
        capacity = std::max(n_bytes, size_t(1) << 17);
        buffer = static_cast<char*>(::operator new(capacity));
    }
    if (used + n_bytes > capacity) flush();
    row = buffer + used;
    used += n_bytes;
}

// The file is not kept open, as a script may have more monitors than a process may have files.
void Rows::flush() {
    Output(file, is_begun ? "ab" : "wb").write(buffer, used);
    used = 0;
    is_begun = true;
}

// The layout of static_arrays/script, which assignments.py writes: two counts, the numbers, and
// the assignments. Their values are in static_arrays/values, from `place` onwards.
enum Action { RESIZE, COUNT_UP, FILL, COPY, SCATTER, LOAD, SEED, SEED_AT_RANDOM };
struct Assignment {
    int64_t group, action, array, count, place;
};
struct Script {
    int64_t n_numbers, n_assignments, *numbers;
    Assignment* assignments;

    Script() {
        Input input("static_arrays/script");
        input.read(&n_numbers, sizeof n_numbers);
        input.read(&n_assignments, sizeof n_assignments);
        input.read(numbers = new int64_t[n_numbers], n_numbers * sizeof *numbers);
        input.read(assignments = new Assignment[n_assignments], n_assignments * sizeof(Assignment));
    }
};

static const Script& script() {
    static const Script script;
    return script;
}

int64_t number(size_t index) { return script().numbers[index]; }

double real_number(size_t index) {
    double value;
    std::memcpy(&value, script().numbers + index, sizeof value);
    return value;
}

static uint64_t entropy() {
    uint64_t bits = 0;
#if defined(__linux__) || defined(__APPLE__)
    if (getentropy(&bits, sizeof bits)) Input("/dev/urandom").read(&bits, sizeof bits);
#else
    std::random_device device;
    bits = uint64_t(device()) << 32 | device();
#endif
    return bits;
}

// Copies the first value over the others, in pieces that grow until they fill a cache.
static void repeat_first(char* data, size_t width, size_t size) {
    for (size_t done = width, total = width * size, piece; done < total; done += piece) {
        piece = std::min(std::min(done, total - done), width << 13);
        std::memcpy(data + done, data, piece);
    }
}

static void scatter(Array& array, char* data, int64_t count, Input& values) {
    const int64_t size = array.size, width = array.kind->width;
    int64_t* const indices = new int64_t[count];
    values.read(indices, count * sizeof *indices);
    for (int64_t k = 0; k < count; k++) {
        const int64_t index = indices[k] < 0 ? indices[k] + size : indices[k];
        if (index < 0 || index >= size)
            refuse("Cannot set %s[%lld]: there are only %lld values.", array.name,
                   (long long)indices[k], (long long)size);
        values.read(data + index * width, width);
    }
    delete[] indices;
}

static void carry_out(const Assignment& assignment, Input& values) {
    if (assignment.action == SEED) return seed(assignment.count);
    if (assignment.action == SEED_AT_RANDOM) return seed(entropy());
    Array& array = arrays[assignment.array];
    if (assignment.action == RESIZE) return array.kind->resize(array, assignment.count);
    char* const data = array.kind->data(array);
    const size_t width = array.kind->width;
    if (assignment.action == COUNT_UP) {
        for (size_t k = 0; k < array.size; k++)
            reinterpret_cast<int32_t*>(data)[k] = assignment.count + k;
        return;
    }
    if (assignment.action == LOAD) return Input(array.file).read(data, array.size * width);
    values.seek(assignment.place);
    if (assignment.action == SCATTER) return scatter(array, data, assignment.count, values);
    if (assignment.action == FILL) {
        values.read(data, array.size ? width : 0);
        return repeat_first(data, width, array.size);
    }
    // Like Brian2, leave out what is too much: a script cannot know how many synapses chance made.
    if (size_t(assignment.count) < array.size)
        refuse("%s has %llu values, but only %lld were assigned to it.", array.name,
               (unsigned long long)array.size, (long long)assignment.count);
    values.read(data, array.size * width);
}

void assign(int64_t group) {
    Input values("static_arrays/values");
    const Assignment *next = script().assignments, *end = next + script().n_assignments;
    for (; next < end && next->group <= group; next++)
        if (next->group == group) carry_out(*next, values);
}

static void on_arithmetic_fault(int) {
    refuse("In %s, a whole number was divided by zero (with // or %%). Keep the divisor from "
           "zero, or make it a float.", at_work);
}

static void on_memory_fault(int) {
    fail("In %s, the program reached outside its memory. Check the indices that it uses, and any "
         "C++ of your own. debug=True builds it for a debugger.", at_work);
}

void start() {
    std::remove(result_path("error.txt"));
    std::signal(SIGFPE, on_arithmetic_fault);
#ifndef DEBUG
    std::signal(SIGSEGV, on_memory_fault);
#endif
    seed(entropy());
    assign(0);
}

void write_table() {
    for (Array* array = arrays; array->variable; array++) {
        if (!array->is_result) continue;
        const char* const data = array->kind->data(*array);
        Output(array->file).write(data, array->size * array->kind->width);
    }
    std::fprintf(Output("last_run_info.txt").file, "%.9g %.9g\n", Network::_last_run_time,
                 Network::_last_run_completed_fraction);
}

// `value` is a number, a truth value or the name of a file.
void set_by_name(const char* name, const char* value) {
    Array* array = arrays;
    while (array->variable && !(array->is_settable && !std::strcmp(array->name, name))) array++;
    if (!array->variable) refuse("Cannot set unknown variable '%s'.", name);
    char* const data = array->kind->data(*array);
    const size_t width = array->kind->width;
    if (!std::strcmp(value, "true") || !std::strcmp(value, "True")) value = "1";
    if (!std::strcmp(value, "false") || !std::strcmp(value, "False")) value = "0";
    char* rest;
    std::strtod(value, &rest);
    if (rest != value && !*rest) {
        if (array->size) array->kind->parse(value, data);
        return repeat_first(data, width, array->size);
    }
    Input input(value);
    if (std::fread(data, width, array->size, input.file) != array->size || !input.is_at_end())
        refuse("%s has %llu values, and the run's arguments give it another number of them.", name,
               (unsigned long long)array->size);
}

void set_from_argument(const char* argument) {
    const char* const equals = argument + std::strcspn(argument, "=");
    char name[1000];
    std::snprintf(name, sizeof name, "%.*s", int(equals - argument), argument);
    if (!*equals) refuse("The run's argument '%s' lacks a value, as in group.v=0.1.", name);
    set_by_name(name, equals + 1);
}

}  // namespace brianeeg

void brian::RandomGenerator::seed() { brianeeg::seed(brianeeg::entropy()); }
