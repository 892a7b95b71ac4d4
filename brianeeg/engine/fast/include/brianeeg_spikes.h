// Finding spikes, and delivering them to whole stretches of synapses at once.
#ifndef BRIANEEG_SPIKES_H
#define BRIANEEG_SPIKES_H

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace brianeeg {

inline void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }

// A byte for each cell, of which few are set.
class Marks {
public:
    explicit Marks(int n_cells)
        : n_blocks((n_cells + 63) / 64), bytes(new unsigned char[64 * n_blocks]()) {}

    unsigned char* data() { return bytes; }

    // Writes the marked cells in ascending order, and returns their number.
    int list(int32_t* cells) const {
        int count = 0;
        for (int block = 0; block < n_blocks; block++) {
            uint64_t words[8], any = 0;
            std::memcpy(words, bytes + 64 * block, sizeof words);
            for (uint64_t word : words) any |= word;
            if (!any) continue;
            for (int word = 0; word < 8; word++) {
                if (!words[word]) continue;
                for (int cell = 64 * block + 8 * word, k = 0; k < 8; k++, cell++) {
                    cells[count] = cell;  // Brian2's array has one place more than there are cells
                    count += bytes[cell];
                }
            }
        }
        return count;
    }

private:
    const int n_blocks;
    unsigned char* const bytes;
};

// Neighbouring synapses with one source and one delay, in steps. If their targets count up one by
// one, first_target is the first of them, and otherwise it is -1.
struct Bundle {
    int32_t begin, end, delay, first_target;
};

// Where Brian2 queues each synapse, this queues bundles. It delivers in the very same order.
class BundleQueue {
public:
    template <class Time>
    void prepare(const std::vector<int32_t>& sources, const std::vector<int32_t>& targets,
                 const std::vector<Time>& delays, int source_start, int source_stop, double dt) {
        start = source_start;
        long_targets = targets.data();
        narrow_targets.assign(targets.begin(), targets.end());
        bundles_of.assign(source_stop - source_start, {});
        const int32_t n = sources.size(), *source = sources.data(), *target = targets.data();
        const Time* delay = delays.data();
        const ptrdiff_t stride = delays.size() > 1;  // one delay may stand for all
        int32_t longest = 0;
        for (int32_t begin = 0, end; begin < n; begin = end) {
            const int32_t steps = int32_t(delay[stride * begin] / dt + 0.5);
            for (end = begin + 1; end < n && source[end] == source[begin]; end++)
                if (delay[stride * end] != delay[stride * begin]) break;
            split(bundles_of[source[begin] - start], target, begin, end, steps);
            longest = std::max(longest, steps);
        }
        slots.resize(longest + 1);
    }

    // For a postsynaptic pathway, whose synapses lie far apart. Its bundles are stretches of
    // order(), which lists them cell by cell.
    template <class Time>
    void prepare_sorted(const std::vector<int32_t>& sources, const std::vector<int32_t>& targets,
                        const std::vector<Time>& delays, int source_start, int source_stop,
                        double dt) {
        std::vector<int32_t> places(source_stop + 1);
        int32_t* const place = places.data();
        for (const int32_t source : sources) place[source + 1]++;
        for (int cell = 0; cell < source_stop; cell++) place[cell + 1] += place[cell];
        const int32_t n = sources.size(), *source = sources.data();
        sorted_synapses.resize(n);
        int32_t* const sorted = sorted_synapses.data();
        for (int32_t synapse = 0; synapse < n; synapse++) sorted[place[source[synapse]]++] = synapse;
        sorted_targets = in_order(targets);
        prepare(in_order(sources), sorted_targets, delays.size() > 1 ? in_order(delays) : delays,
                source_start, source_stop, dt);
    }

    void advance_and_push(const int32_t* spikes, int n_spikes) {
        slots[now].clear();
        if (++now == slots.size()) now = 0;
        for (int k = 0; k < n_spikes; k++) {
            const size_t source = spikes[k] - start;
            if (source >= bundles_of.size()) continue;  // outside the subgroup, on either side
            for (const Bundle& bundle : bundles_of[source]) {
                const size_t slot = now + bundle.delay;
                slots[slot < slots.size() ? slot : slot - slots.size()].push_back(bundle);
            }
        }
    }

    // Each turn of a step has a bundle that is due, and one to fetch for later: for the next step
    // or, without delays, for the next turn. Either may be empty.
    size_t n_turns() const { return std::max(slots[now].size(), next_slot().size()); }
    Bundle due(size_t turn) const { return pick(slots[now], turn); }
    Bundle later(size_t turn) const { return pick(next_slot(), turn + (slots.size() == 1)); }

    const int32_t* order() const { return sorted_synapses.data(); }
    const int32_t* targets() const { return long_targets; }
    // Half as much to fetch, for groups of up to 65,536 cells.
    const uint16_t* short_targets() const { return narrow_targets.data(); }

private:
    static constexpr int32_t FEWEST_IN_A_ROW = 24;

    const std::vector<Bundle>& next_slot() const {
        return slots[now + 1 < slots.size() ? now + 1 : 0];
    }

    template <class Value>
    std::vector<Value> in_order(const std::vector<Value>& values) const {
        std::vector<Value> result(values.size());
        Value* next = result.data();
        const Value* value = values.data();
        for (const int32_t synapse : sorted_synapses) *next++ = value[synapse];
        return result;
    }

    static Bundle pick(const std::vector<Bundle>& bundles, size_t turn) {
        return turn < bundles.size() ? bundles[turn] : Bundle{0, 0, 0, -1};
    }

    // Makes a bundle of each long row of consecutive targets, and of what lies between the rows.
    static void split(std::vector<Bundle>& bundles, const int32_t* target, int32_t begin,
                      int32_t end, int32_t delay) {
        for (int32_t row = begin, after; row < end; row = after) {
            for (after = row + 1; after < end && target[after] == target[after - 1] + 1;) after++;
            if (after - row < FEWEST_IN_A_ROW) continue;
            if (begin < row) bundles.push_back({begin, row, delay, -1});
            bundles.push_back({row, after, delay, target[row]});
            begin = after;
        }
        if (begin < end) bundles.push_back({begin, end, delay, -1});
    }

    int start = 0;
    size_t now = 0;
    const int32_t* long_targets = nullptr;
    std::vector<int32_t> sorted_synapses, sorted_targets;
    std::vector<uint16_t> narrow_targets;
    std::vector<std::vector<Bundle>> bundles_of, slots;
};

// The queue that stands in for that of one of Brian2's pathways.
template <auto* pathway>
inline BundleQueue queue;

}  // namespace brianeeg

#endif
