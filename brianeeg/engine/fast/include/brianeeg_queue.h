// The spikes under way on a pathway. Brian2 queues each synapse, and this queues whole bundles.
// Every target gets its spikes in the very same order.
#ifndef BRIANEEG_QUEUE_H
#define BRIANEEG_QUEUE_H

#include <initializer_list>

#include "brianeeg_wiring.h"

namespace brianeeg {

constexpr int FETCHED = 128;  // how many synapses ahead their variables are asked for

// The cells that have fired.
struct Spikes {
    const int32_t *begin, *end;
};

struct Single {
    int32_t synapse, target;
};

// What arrives at one tile in one step. The single synapses come first.
struct Slot {
    List<Single> singles;
    List<Bundle> bundles;
};

// Synapses to deliver. Their variables stand at `synapses` or, if that is null, from `begin` on.
template <class Target>
struct Batch {
    const int32_t* synapses;
    const Target* targets;
    int32_t begin, count, first_target;
};

template <class Target>
class alignas(64) Queue {
public:
    // Reads the wiring and the delays, before each run.
    BRIANEEG_RARE void prepare(const Links& links, const Targets& targets) {
        wiring.lay_out(links, targets);
        if (dt != 0 && dt != links.dt) rescale_waiting(dt / links.dt);
        dt = links.dt, threads = targets.n_threads, tiles_per_thread = wiring.n_tiles / threads;
        source_start = links.source_start, n_sources = links.source_stop - source_start;
        n_slots = waiting.size > wiring.longest_delay ? waiting.size : wiring.longest_delay + 1;
    }

    // Begins a run. If nothing else looks at the pathway's `variables` until it ends, they may move
    // into the order of delivery.
    BRIANEEG_RARE void start(bool may_move, std::initializer_list<Column> variables) {
        columns.size = 0;
        for (const Column& column : variables) columns.append(column);
        are_moved = may_move && columns.size && wiring.order.size && !wiring.delays.size;
        order = are_moved || !columns.size ? nullptr : wiring.order.data;
        if (are_moved) move_columns(true);
        slots.reset(wiring.n_tiles * (n_slots + GAP));
        rings.reset(wiring.n_tiles);
        for (int tile = 0; tile < rings.size; tile++)
            rings[tile].slots = slots.data + tile * (n_slots + GAP);
        const int64_t turns = 4 * FETCHED * wiring.bundles.size / (wiring.targets.size + 1);
        turns_ahead = turns < 2 ? 2 : turns > 16 ? 16 : turns;
        List<int32_t> places;
        for (int64_t ahead = 1; ahead < waiting.size; ahead++)
            for (int64_t k = 0; k < waiting[ahead].size; k++) {
                if (are_moved && !places.size) {
                    places.reset(wiring.order.size);
                    for (int32_t place = 0; place < places.size; place++)
                        places[wiring.order[place]] = place;
                }
                Single single = waiting[ahead][k];
                if (are_moved) single.synapse = places[single.synapse];
                Ring& ring = rings[wiring.tile_of(single.target)];
                ring.slots[ahead].singles.append(single);
                ring.steps_with_repeats = ahead + 1;
            }
        places.reset();
        clear(waiting);
    }

    // Ends a run. What is under way is kept synapse by synapse, as the next may have other delays.
    BRIANEEG_RARE void stop() {
        if (are_moved) move_columns(false);
        waiting.reset(n_slots);
        for (int tile = 0; tile < wiring.n_tiles; tile++)
            for (int64_t ahead = 0; ahead < n_slots; ahead++) {
                Slot& slot = slot_after(tile, ahead);
                for (int64_t k = 0; are_moved && k < slot.singles.size; k++)
                    slot.singles[k].synapse = wiring.order[slot.singles[k].synapse];
                for (int64_t k = 0; k < slot.singles.size; k++)
                    waiting[ahead].append(slot.singles[k]);
                for (int64_t k = 0; k < slot.bundles.size; k++)
                    for (int32_t place = slot.bundles[k].begin; place < slot.bundles[k].end;
                         place++)
                        waiting[ahead].append({wiring.synapse_at(place), wiring.targets[place]});
                slot.bundles.reset(), slot.singles.reset();
            }
        wiring.order.reset(), wiring.targets.reset(), wiring.delays.reset(), wiring.bundles.reset();
    }

    // After a change of delays, a synapse can be due twice in one step.
    bool may_repeat(int tile) const { return rings[tile].steps_with_repeats; }
    int n_threads() const { return threads; }
    int first_tile(int thread) const { return thread * tiles_per_thread; }
    // About how many synapses so many spikes reach.
    int64_t n_events(int64_t n_spikes) const { return n_spikes * wiring.targets.size / n_sources; }

    // Begins a thread's step. Synapses come from main memory, so spikes that cannot be due yet are
    // queued only by end_step, when their bundles have arrived in the cache.
    BRIANEEG_APART void begin_step(Spikes spikes, int thread) {
        for (int tile = first_tile(thread); tile < first_tile(thread + 1); tile++) {
            rings[tile].now = after(rings[tile].now, 1);
            rings[tile].steps_with_repeats -= rings[tile].steps_with_repeats > 0;
        }
        for (const int32_t* spike = spikes.begin; spike < spikes.end; spike++) {
            if (!is_source(*spike)) continue;
            const int32_t* const first = first_bundles(*spike, thread);
            fetch_start(first[0], first[tiles_per_thread], wiring.bundles.data, sizeof(Bundle));
        }
        if (!wiring.shortest_delay) push(spikes, thread, 0);
    }

    BRIANEEG_INLINE void end_step(Spikes spikes, int thread) {
        if (wiring.shortest_delay) push(spikes, thread, 1);
    }

    BRIANEEG_INLINE const Slot& due(int tile) const { return rings[tile].slots[rings[tile].now]; }

    // Returns a bundle that is due, and asks for a later one: of this tile, or of the thread's
    // next.
    BRIANEEG_INLINE Batch<Target> batch(int tile, int64_t turn) const {
        const List<Bundle>& bundles = due(tile).bundles;
        if (turn + turns_ahead < bundles.size) fetch(bundles[turn + turns_ahead]);
        else if (tiles_per_thread > 1) fetch_from_next(tile, bundles.size - 1 - turn);
        const Bundle& bundle = bundles[turn];
        return {order ? order + bundle.begin : nullptr, wiring.targets.data + bundle.begin,
                bundle.begin, bundle.end - bundle.begin, bundle.first_target};
    }

    BRIANEEG_INLINE void finish(int tile) {
        Slot& slot = rings[tile].slots[rings[tile].now];
        slot.bundles.size = slot.singles.size = 0;
    }

private:
    // The slots of one tile. The gaps keep threads off each other's cache lines.
    static constexpr int GAP = 2;
    struct Ring {
        Slot* slots;
        int64_t now, steps_with_repeats, gap[13];
    };

    BRIANEEG_INLINE int64_t after(int64_t slot, int64_t steps) const {
        return slot + steps - (slot + steps >= n_slots ? n_slots : 0);
    }

    BRIANEEG_INLINE Slot& slot_after(int tile, int64_t steps) const {
        return rings[tile].slots[after(rings[tile].now, steps)];
    }

    // A subgroup gets the spikes of its whole group.
    BRIANEEG_INLINE bool is_source(int32_t cell) const {
        return uint32_t(cell - source_start) < uint32_t(n_sources);
    }

    // Where a cell's bundles start, for each of a thread's tiles.
    BRIANEEG_INLINE const int32_t* first_bundles(int32_t cell, int thread) const {
        return &wiring.first_bundle[int64_t(cell - source_start) * wiring.n_tiles +
                                    first_tile(thread)];
    }

    // Queues spikes, and asks for the first bundles that are due in so many `steps`.
    BRIANEEG_APART void push(Spikes spikes, int thread, int steps) {
        const int first = first_tile(thread);
        for (const int32_t* spike = spikes.begin; spike < spikes.end; spike++) {
            if (!is_source(*spike)) continue;
            if (wiring.delays.size && spike + 1 < spikes.end && is_source(spike[1]))
                fetch_spread(first_bundles(spike[1], thread));
            const int32_t* const start = first_bundles(*spike, thread);
            for (int tile = 0; tile < tiles_per_thread; tile++)
                for (int32_t number = start[tile]; number < start[tile + 1]; number++) {
                    const Bundle& bundle = wiring.bundles[number];
                    if (wiring.delays.size) push_singly(bundle, rings[first + tile]);
                    else slot_after(first + tile, bundle.delay).bundles.append(bundle);
                }
        }
        const List<Bundle>& coming = slot_after(first, steps).bundles;
        for (int turn = 0; turn < turns_ahead && turn < coming.size; turn++) fetch(coming[turn]);
    }

    BRIANEEG_INLINE void push_singly(const Bundle& bundle, const Ring& ring) {
        Slot* const own = ring.slots;
        const int32_t* const synapses = wiring.order.data;
        const Target* const targets = wiring.targets.data;
        const uint16_t* const delays = wiring.delays.data;
        const int64_t first = ring.now, count = n_slots;
        for (int32_t place = bundle.begin, end = bundle.end; place < end; place++) {
            const int64_t ahead = first + delays[place];
            List<Single>& singles = own[ahead - (ahead >= count ? count : 0)].singles;
            singles.append({synapses ? synapses[place] : place, targets[place]});
            prefetch(singles.data + singles.size + 4);
        }
    }

    BRIANEEG_INLINE static void fetch_start(int32_t begin, int32_t end, const void* data,
                                            int64_t width) {
        const uintptr_t first = uintptr_t(data) + begin * width;
        const uintptr_t last = first + (end - begin < FETCHED ? end - begin : FETCHED) * width;
        for (uintptr_t line = first & -64; line < last; line += 64) {
            prefetch(reinterpret_cast<const void*>(line));
            __asm__ volatile("");  // or else a compiler finds that this loop does nothing
        }
    }

    BRIANEEG_APART void fetch(const Bundle& bundle) const {
        fetch_start(bundle.begin, bundle.end, wiring.targets.data, sizeof(Target));
        if (order) fetch_start(bundle.begin, bundle.end, order, sizeof *order);
        for (int64_t k = 0; !order && k < columns.size; k++)
            fetch_start(bundle.begin, bundle.end, columns[k].data, columns[k].width);
    }

    BRIANEEG_APART void fetch_spread(const int32_t* start) const {
        if (start[0] == start[1]) return;
        const Bundle& bundle = wiring.bundles[start[0]];
        fetch_start(bundle.begin, bundle.end, wiring.targets.data, sizeof(Target));
        fetch_start(bundle.begin, bundle.end, wiring.delays.data, sizeof(uint16_t));
    }

    BRIANEEG_APART void fetch_from_next(int tile, int64_t turn) const {
        if ((tile + 1) % tiles_per_thread && turn < due(tile + 1).bundles.size)
            fetch(due(tile + 1).bundles[turn]);
    }

    // Works on the shortest stretches that trade values only among themselves, to need little
    // memory.
    BRIANEEG_RARE void move_columns(bool is_into_order) {
        List<char> copy;
        for (int32_t begin = 0, end; begin < wiring.order.size; begin = end) {
            int32_t last = begin;
            for (end = begin; end <= last; end++)
                last = wiring.order[end] > last ? wiring.order[end] : last;
            for (int64_t k = 0; end - begin > 1 && k < columns.size; k++) {
                const int64_t width = columns[k].width;
                char* const values = columns[k].data + begin * width;
                if (copy.size < (end - begin) * width) copy.reset((end - begin) * width);
                std::memcpy(copy.data, values, (end - begin) * width);
                for (int32_t place = 0; place < end - begin; place++) {
                    const int32_t synapse = wiring.order[begin + place] - begin;
                    copy_value(values + (is_into_order ? place : synapse) * width,
                               copy.data + (is_into_order ? synapse : place) * width, width);
                }
            }
        }
        copy.reset();
    }

    // As in Brian2, a slot replaces an earlier one that falls on the same, longer step.
    void rescale_waiting(double factor) {
        List<List<Single>> rescaled;
        rescaled.reset(int64_t(waiting.size * factor) + 1);
        for (int64_t ahead = 0; ahead < waiting.size; ahead++) {
            const int64_t slot = int64_t(ahead * factor + 0.5);
            if (slot >= rescaled.size) continue;
            rescaled[slot].reset();
            rescaled[slot] = waiting[ahead], waiting[ahead] = {};
        }
        clear(waiting);
        waiting = rescaled;
    }

    BRIANEEG_RARE static void clear(List<List<Single>>& lists) {
        for (int64_t k = 0; k < lists.size; k++) lists[k].reset();
        lists.reset();
    }

    Wiring<Target> wiring;
    List<Slot> slots;
    List<Ring> rings;
    List<Column> columns;
    List<List<Single>> waiting;  // between runs, by the steps still to go
    const int32_t* order = nullptr;
    int32_t source_start = 0, n_sources = 0, threads = 1, tiles_per_thread = 1, turns_ahead = 1;
    int64_t n_slots = 1;
    double dt = 0;
    bool are_moved = false;
};

// Hands out the synapses that are due a block at a time, whatever bundles they are in.
template <class Target>
class Reader {
public:
    // A block, and then the next. Both are padded with other synapses of the same tile.
    int32_t synapses[2 * BLOCK], targets[2 * BLOCK];

    Reader(const Queue<Target>& queue, int tile) : queue(queue), tile(tile) {}

    // Returns the length of the block, in which no synapse stands twice.
    BRIANEEG_APART int read() {
        if (n_next < 0) n_next = read_next();
        const int count = n_next;
        if (!count) return 0;
        std::memcpy(synapses, synapses + BLOCK, sizeof synapses / 2);
        std::memcpy(targets, targets + BLOCK, sizeof targets / 2);
        n_next = read_next();
        return count;
    }

private:
    BRIANEEG_APART int read_next() {
        int32_t* __restrict const synapse = synapses + BLOCK, * __restrict const target =
                                                                  targets + BLOCK;
        const Slot& due = queue.due(tile);
        const int most = queue.may_repeat(tile) ? 1 : BLOCK;
        int count = 0;
        for (; count < most && n_singles < due.singles.size; count++, n_singles++)
            synapse[count] = due.singles[n_singles].synapse,
            target[count] = due.singles[n_singles].target;
        while (count < most && (batch.count || turn < due.bundles.size)) {
            if (!batch.count) batch = queue.batch(tile, turn++);
            const Batch<Target> from = batch;
            const int n = from.count < most - count ? from.count : most - count;
            for (int k = 0; k < n; k++)
                target[count + k] = from.targets[k], synapse[count + k] = from.begin + k;
            if (from.synapses)
                std::memcpy(synapse + count, from.synapses, n * sizeof *synapse),
                    batch.synapses += n;
            batch.targets += n, batch.begin += n, batch.count -= n, count += n;
        }
        for (int k = count; count && k < BLOCK; k++) synapse[k] = synapse[0], target[k] = target[0];
        return count;
    }

    const Queue<Target>& queue;
    const int tile;
    int n_next = -1;
    int64_t n_singles = 0, turn = 0;
    Batch<Target> batch = {};
};

// The queue that stands in for that of one of Brian2's pathways.
template <auto* pathway, class Target>
inline Queue<Target> queue;

}  // namespace brianeeg

#endif
