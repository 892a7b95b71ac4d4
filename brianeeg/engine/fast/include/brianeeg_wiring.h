// A pathway's synapses, laid out for delivery: by source, and then in bundles of one delay.
#ifndef BRIANEEG_WIRING_H
#define BRIANEEG_WIRING_H

#include "brianeeg_cells.h"
#include "brianeeg_lists.h"

namespace brianeeg {

// The places from `begin` to `end` hold synapses of one source, onto one tile, with one delay in
// steps. If their targets count up one by one, `first_target` is the first, and otherwise -1.
struct Bundle {
    int32_t begin, end, delay, first_target;
};

// What Brian2 holds of a pathway. One delay may stand for all, and either kind may be given.
struct Links {
    const int32_t *sources, *targets;
    int32_t count, source_start, source_stop;
    const double* delays;
    const float* float_delays;
    bool has_one_delay;
    double dt;
};

// The cells from `start` to `stop` are divided into tiles. Each belongs to one thread, and is small
// enough for the first-level cache if the bundles allow that.
struct Targets {
    int n_threads, start, stop, bytes_each;
};

template <class Target>
class Wiring {
public:
    List<int32_t> order;   // the synapse at each place; empty if each stands at its own number
    List<Target> targets;  // by place
    // By place, if delays are so many that bundles would be tiny. Bundles then mix delays.
    List<uint16_t> delays;
    List<Bundle> bundles;
    List<int32_t> first_bundle;  // by source and tile
    int32_t shortest_delay = 0, longest_delay = 0;
    int n_tiles = 1;

    int tile_of(int32_t target) const {
        return n_tiles == 1 ? 0 : tiles[(target - first_target) / BLOCK];
    }
    int32_t synapse_at(int32_t place) const { return order.size ? order[place] : place; }

    BRIANEEG_RARE void lay_out(const Links& links, const Targets& cells) {
        const int32_t n_sources = links.source_stop - links.source_start;
        const int64_t longest_row = sort_by_source(links, n_sources);
        steps.reset(longest_row), keys.reset(longest_row), scratch.reset(2 * longest_row);
        shortest_delay = links.count ? INT32_MAX : 0, longest_delay = 0;
        for (int32_t source = 0; source < n_sources; source++) read_delays(links, source);
        choose_form(links, cells, n_sources);
        targets.reset(links.count);
        first_bundle.reset(int64_t(n_sources) * n_tiles + 1);
        for (int32_t source = 0; source < n_sources; source++) lay_out_row(links, source);
        first_bundle[first_bundle.size - 1] = bundles.size;
        rows.reset(), steps.reset(), keys.reset(), scratch.reset(), tally.reset(), found.reset();
    }

private:
    static constexpr int FEWEST_IN_A_BUNDLE = 6, FEWEST_ON_A_TILE = 100;
    static constexpr int TILE_BYTES = 22'000;

    struct Sample {
        int64_t n_synapses = 0, n_bundles = 0, n_rows = 0;
        bool is_mixed = false;
    };

    // Decides on the tiles, and on whether bundles mix delays, from a sample of the sources.
    BRIANEEG_RARE void choose_form(const Links& links, const Targets& cells, int32_t n_sources) {
        delays.reset();
        divide(cells, 1);
        const Sample sample = take_sample(links, n_sources);
        const int64_t length = sample.n_synapses / (sample.n_bundles + 1);
        const bool has_spread = sample.n_bundles > sample.n_rows * n_tiles;
        if (has_spread && length < FEWEST_IN_A_BUNDLE && longest_delay <= UINT16_MAX) {
            delays.reset(links.count), bundles.reset();
            return;
        }
        // More tiles help only if each fits the cache, and if no synapse has to move for them.
        const int64_t n_bytes = int64_t(cells.stop - cells.start) * cells.bytes_each;
        const int64_t needed = n_bytes / cells.n_threads / TILE_BYTES + 1;
        if (needed > 1 && length / needed >= FEWEST_ON_A_TILE) {
            divide(cells, needed);
            if (!sample.is_mixed && take_sample(links, n_sources).is_mixed) divide(cells, 1);
        }
        // Room that is made at once gets huge pages.
        bundles.reset(links.count / (length + 1) * n_tiles / cells.n_threads * 5 / 4);
        bundles.size = 0;
    }

    BRIANEEG_RARE void divide(const Targets& cells, int tiles_per_thread) {
        n_tiles = cells.n_threads * tiles_per_thread, first_target = cells.start;
        const int n_cells = cells.stop - cells.start;
        tiles.reset(n_cells / BLOCK + 1);
        for (int block = 0, tile = 0; block < tiles.size; block++) {
            while (tile + 1 < n_tiles &&
                   block * BLOCK >= start_of_share(n_cells, tile + 1, n_tiles))
                tile++;
            tiles[block] = tile;
        }
        tally.reset((int64_t(longest_delay) + 1) * n_tiles);
    }

    // Finds where each source's row of places starts, and returns the length of the longest.
    BRIANEEG_RARE int32_t sort_by_source(const Links& links, int32_t n_sources) {
        rows.reset(n_sources + 2), order.reset();
        int32_t* const start = rows.data + 1;
        const int32_t first = links.source_start, n = links.count, *sources = links.sources;
        bool is_sorted = true;
        for (int32_t begin = 0, end; begin < n; begin = end) {
            for (end = begin + 1; end < n && sources[end] == sources[begin];) end++;
            start[sources[begin] - first + 1] += end - begin;
            is_sorted &= end == n || sources[end] > sources[begin];
        }
        int32_t longest = 0;
        for (int32_t source = 1; source <= n_sources; source++) {
            longest = start[source] > longest ? start[source] : longest;
            start[source] += start[source - 1];
        }
        // Either way each start moves on to the end of its row, which is the start of the next.
        if (is_sorted) {
            std::memmove(start, start + 1, n_sources * sizeof *start);
        } else {
            order.reset(n);
            for (int32_t synapse = 0; synapse < n; synapse++)
                order[start[sources[synapse] - first]++] = synapse;
        }
        return longest;
    }

    // Rounds the delays of a row into `steps`, with Brian2's expression. Half a step goes up or
    // down by the last bit, and Brian2's build truly divides only a single delay.
    BRIANEEG_APART void read_delays(const Links& links, int32_t source) {
        const int32_t begin = rows[source], length = rows[source + 1] - begin;
        const auto delay = [&](int32_t synapse) -> double {
            return links.delays ? links.delays[synapse] : links.float_delays[synapse];
        };
        const double dt = links.dt;
        int32_t* const step = steps.data;
        if (links.has_one_delay) {
            const volatile double divisor = dt;
            const int32_t rounded = int32_t(delay(0) / divisor + 0.5);
            for (int32_t k = 0; k < length; k++) step[k] = rounded;
        } else {
            for (int32_t k = 0; k < length; k++)
                step[k] = int32_t(delay(synapse_at(begin + k)) / dt + 0.5);
        }
        int32_t shortest = shortest_delay, longest = longest_delay;
        for (int32_t k = 0; k < length; k++) {
            step[k] = step[k] < 0 ? 0 : step[k];
            shortest = step[k] < shortest ? step[k] : shortest;
            longest = step[k] > longest ? step[k] : longest;
        }
        shortest_delay = shortest, longest_delay = longest;
    }

    // Gives each synapse of a row the key of its bundle, and counts each key in `tally`, which must
    // be cleared again. `found` lists the keys. Returns how many stretches of one key there are.
    BRIANEEG_APART int32_t read_keys(const Links& links, int32_t source) {
        read_delays(links, source);
        const int32_t begin = rows[source], length = rows[source + 1] - begin;
        const int32_t factor = delays.size ? 0 : n_tiles,
                      first = first_target, *const step = steps.data;
        const int32_t *const tile = tiles.data, *const synapses = order.data,
                             *const target = links.targets;
        int32_t* __restrict const key = keys.data;
        for (int32_t k = 0; k < length; k++) key[k] = step[k] * factor;
        for (int32_t k = 0, n = n_tiles > 1 ? length : 0; k < n; k++)
            key[k] +=
                tile[uint32_t(target[synapses ? synapses[begin + k] : begin + k] - first) / BLOCK];
        int32_t n_stretches = 0;
        found.size = 0;
        for (int32_t k = 0, end; k < length; k = end, n_stretches++) {
            for (end = k + 1; end < length && keys[end] == keys[k];) end++;
            if (!tally[keys[k]]) found.append(keys[k]);
            tally[keys[k]] += end - k;
        }
        return n_stretches;
    }

    BRIANEEG_RARE Sample take_sample(const Links& links, int32_t n_sources) {
        Sample sample;
        for (int32_t source = 0; source < n_sources; source += n_sources / 200 + 1) {
            sample.is_mixed |= read_keys(links, source) > found.size;
            for (int32_t k = 0; k < found.size; k++) tally[found[k]] = 0;
            sample.n_synapses += rows[source + 1] - rows[source];
            sample.n_bundles += found.size;
            sample.n_rows += found.size > 0;
        }
        return sample;
    }

    BRIANEEG_RARE void lay_out_row(const Links& links, int32_t source) {
        const int32_t begin = rows[source], length = rows[source + 1] - begin;
        const int32_t n_stretches = read_keys(links, source);
        if (n_stretches > found.size) gather_keys(links, begin, length);
        for (int32_t k = 0; k < length; k++)
            targets[begin + k] = links.targets[synapse_at(begin + k)];
        for (int32_t k = 0; delays.size && k < length; k++) delays[begin + k] = steps[k];
        for (int tile = 0; tile < n_tiles; tile++) {
            first_bundle[int64_t(source) * n_tiles + tile] = bundles.size;
            for (int32_t k = 0, place = begin; k < found.size; place += tally[found[k++]])
                if (found[k] % n_tiles == tile)
                    add_bundles(place, place + tally[found[k]], found[k] / n_tiles);
        }
        for (int32_t k = 0; k < found.size; k++) tally[found[k]] = 0;
    }

    // Brings the synapses of each key together, in their own order. That is the order of delivery.
    BRIANEEG_RARE void gather_keys(const Links& links, int32_t begin, int32_t length) {
        if (!order.size) {
            order.reset(links.count);
            for (int32_t place = 0; place < order.size; place++) order[place] = place;
        }
        for (int32_t k = 0, place = 0; k < found.size; k++) {
            const int32_t count = tally[found[k]];
            tally[found[k]] = place;
            place += count;
        }
        for (int32_t k = 0; k < length; k++) {
            const int32_t place = tally[keys[k]]++;
            scratch[place] = order[begin + k], scratch[length + place] = steps[k];
        }
        std::memcpy(order.data + begin, scratch.data, length * sizeof(int32_t));
        std::memcpy(steps.data, scratch.data + length, length * sizeof(int32_t));
        for (int32_t k = found.size - 1; k > 0; k--) tally[found[k]] -= tally[found[k - 1]];
    }

    // Makes a bundle of each long run of consecutive targets, and of what lies between the runs.
    void add_bundles(int32_t begin, int32_t end, int32_t delay) {
        for (int32_t run = begin, after; !delays.size && run + FEWEST_IN_A_ROW <= end;
             run = after) {
            after = run + 1;
            if (targets[run + FEWEST_IN_A_ROW - 1] - targets[run] != FEWEST_IN_A_ROW - 1) continue;
            while (after < end && targets[after] == targets[after - 1] + 1) after++;
            if (after - run < FEWEST_IN_A_ROW) continue;
            if (begin < run) bundles.append({begin, run, delay, -1});
            bundles.append({run, after, delay, targets[run]});
            begin = after;
        }
        if (begin < end) bundles.append({begin, end, delay, -1});
    }

    int first_target = 0;
    List<int32_t> tiles;  // of each block of targets
    // Only while laying out: where each source's places start, and room for the work on one row.
    List<int32_t> rows, steps, keys, scratch, tally, found;
};

}  // namespace brianeeg

#endif
