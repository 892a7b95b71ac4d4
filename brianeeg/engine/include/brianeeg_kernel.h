// Lets several of Brian2's code objects, over several runs, work on one C++ object.
#ifndef BRIANEEG_KERNEL_H
#define BRIANEEG_KERNEL_H

#include <cstring>
#include <utility>
#include <vector>

namespace brianeeg {

// Returns the object of that name, which the first call constructs. It lives as long as the
// program does: freeing GPU memory after main() has returned would be an error.
template <class Kernel, class... Arguments>
Kernel& kernel_named(const char* name, Arguments... arguments) {
    static std::vector<std::pair<const char*, Kernel*>> known;
    for (const auto& entry : known)
        if (std::strcmp(entry.first, name) == 0) return *entry.second;
    known.emplace_back(name, new Kernel(arguments...));
    return *known.back().second;
}

}  // namespace brianeeg

#endif
