// Large arrays go between files and their place directly, with no copy in between.
#ifndef BRIANEEG_FILES_H
#define BRIANEEG_FILES_H

#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

namespace brianeeg {

[[noreturn]] inline void fail_on(const char* path) {
    std::perror(path);
    std::_Exit(1);
}

inline void load(const char* path, void* values, size_t n_bytes) {
    std::FILE* file = std::fopen(path, "rb");
    if (!file || std::fread(values, 1, n_bytes, file) != n_bytes) fail_on(path);
    std::fclose(file);
}

// The recording of a StateMonitor, a row at a time.
template <class Value>
class RowFile {
public:
    std::vector<Value> row;

    RowFile(const std::string& path, size_t width)
        : row(width), path(path), file(std::fopen(path.c_str(), "wb")) {
        if (!file) fail_on(path.c_str());
    }
    ~RowFile() {
        if (std::fclose(file)) fail_on(path.c_str());
    }

    void append() {
        if (std::fwrite(row.data(), sizeof(Value), row.size(), file) != row.size())
            fail_on(path.c_str());
    }

private:
    const std::string path;
    std::FILE* const file;
};

}  // namespace brianeeg

#endif
