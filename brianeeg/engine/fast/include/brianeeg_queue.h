// The spikes under way on a pathway. Brian2 queues each synapse, and this queues whole bundles.
// Every target gets its spikes in the very same order.
#ifndef BRIANEEG_QUEUE_H
#define BRIANEEG_QUEUE_H

#include <initializer_list>

#include "brianeeg_wiring.h"

namespace brianeeg {

constexpr int FETCHED = 128;  // how many synapses ahead their variables are asked for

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
class Queue {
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
        now = 0, steps_with_repeats = 0;
        List<int32_t> places;
        for (int64_t ahead = 1; ahead < waiting.size; ahead++)
            for (int64_t k = 0; k < waiting[ahead].size; k++) {
                if (are_moved && !places.size) {
                    places.reset(wiring.order.size);
                    for (int32_t place = 0; place < places.size; place++) places[wiring.order[place]] = place;
                }
                Single single = waiting[ahead][k];
                if (are_moved) single.synapse = places[single.synapse];
                ring(wiring.tile_of(single.target))[ahead].singles.append(single);
                steps_with_repeats = ahead + 1;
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
                Slot& slot = ring(tile)[after(now, ahead)];
                for (int64_t k = 0; are_moved && k < slot.singles.size; k++)
                    slot.singles[k].synapse = wiring.order[slot.singles[k].synapse];
                for (int64_t k = 0; k < slot.singles.size; k++) waiting[ahead].append(slot.singles[k]);
                for (int64_t k = 0; k < slot.bundles.size; k++)
                    for (int32_t place = slot.bundles[k].begin; place < slot.bundles[k].end; place++)
                        waiting[ahead].append({wiring.synapse_at(place), wiring.targets[place]});
                slot.bundles.reset(), slot.singles.reset();
            }
        wiring.order.reset(), wiring.targets.reset(), wiring.delays.reset(), wiring.bundles.reset();
    }

    BRIANEEG_INLINE void advance() {
        now = after(now, 1);
        steps_with_repeats -= steps_with_repeats > 0;
    }

    // After a change of delays, a synapse can be due twice in one step.
    bool may_repeat() const { return steps_with_repeats; }
    int n_threads() const { return threads; }
    int first_tile(int thread) const { return thread * tiles_per_thread; }
    // About how many synapses so many spikes reach.
    int64_t n_events(int64_t n_spikes) const { return n_spikes * wiring.targets.size / n_sources; }

    // Queues a step's spikes for one thread's tiles.
    BRIANEEG_APART void push(const int32_t* spikes, int n_spikes, int thread) {
        for (; n_spikes && spikes[0] < source_start; n_spikes--) spikes++;  // they are in order
        while (n_spikes && spikes[n_spikes - 1] >= source_start + n_sources) n_spikes--;
        const int first = first_tile(thread), n_tiles = wiring.n_tiles;
        const auto starts = [&](int k) { return &wiring.first_bundle[int64_t(spikes[k] - source_start) * n_tiles + first]; };
        for (int k = 0; k < n_spikes; k++) prefetch(wiring.bundles.data + *starts(k));
        for (int k = 0; k < n_spikes; k++) {
            if (wiring.delays.size && k + 1 < n_spikes && starts(k + 1)[0] < starts(k + 1)[1])
                fetch_spread(wiring.bundles[*starts(k + 1)]);
            const int32_t* const start = starts(k);
            for (int tile = 0; tile < tiles_per_thread; tile++) {
                Slot* const own = ring(first + tile);
                for (int32_t number = start[tile]; number < start[tile + 1]; number++) {
                    const Bundle& bundle = wiring.bundles[number];
                    if (wiring.delays.size) push_singly(bundle, own);
                    else own[after(now, bundle.delay)].bundles.append(bundle);
                }
            }
        }
        const List<Bundle>& coming = due(first).bundles;
        for (int k = 0; k < TURNS_AHEAD && k < coming.size; k++) fetch(coming[k]);
    }

    BRIANEEG_INLINE const Slot& due(int tile) const { return ring(tile)[now]; }

    // Returns a bundle that is due. Synapses come from main memory, so a later one is asked for here.
    BRIANEEG_INLINE Batch<Target> batch(int tile, int64_t turn) const {
        const List<Bundle>& bundles = due(tile).bundles;
        if (turn + TURNS_AHEAD < bundles.size) fetch(bundles[turn + TURNS_AHEAD]);
        else fetch_beyond(tile, bundles.size - 1 - turn);
        const Bundle& bundle = bundles[turn];
        return {order ? order + bundle.begin : nullptr, wiring.targets.data + bundle.begin,
                bundle.begin, bundle.end - bundle.begin, bundle.first_target};
    }

    BRIANEEG_INLINE void finish(int tile) { ring(tile)[now].bundles.size = ring(tile)[now].singles.size = 0; }

private:
    static constexpr int GAP = 2;  // slots between two rings, which then share no cache line
    static constexpr int TURNS_AHEAD = 3;

    BRIANEEG_INLINE Slot* ring(int tile) const { return slots.data + tile * (n_slots + GAP); }

    BRIANEEG_INLINE int64_t after(int64_t slot, int64_t steps) const {
        return slot + steps - (slot + steps >= n_slots ? n_slots : 0);
    }

    BRIANEEG_INLINE void push_singly(const Bundle& bundle, Slot* own) {
        const int32_t* const synapses = wiring.order.data;
        const Target* const targets = wiring.targets.data;
        const uint16_t* const delays = wiring.delays.data;
        const int64_t first = now, count = n_slots;
        for (int32_t place = bundle.begin, end = bundle.end; place < end; place++) {
            const int64_t ahead = first + delays[place];
            List<Single>& singles = own[ahead - (ahead >= count ? count : 0)].singles;
            singles.append({synapses ? synapses[place] : place, targets[place]});
            prefetch(singles.data + singles.size + 4);
        }
    }

    BRIANEEG_APART static void fetch_start(const Bundle& bundle, const void* data, int64_t width) {
        const int32_t count = bundle.end - bundle.begin < FETCHED ? bundle.end - bundle.begin : FETCHED;
        const uintptr_t first = uintptr_t(data) + bundle.begin * width, end = first + count * width;
        for (uintptr_t line = first & -64; line < end; line += 64) prefetch(reinterpret_cast<const void*>(line));
        __asm__ volatile("");  // or else a compiler finds that this function does nothing
    }

    BRIANEEG_APART void fetch(const Bundle& bundle) const {
        fetch_start(bundle, wiring.targets.data, sizeof(Target));
        if (order) fetch_start(bundle, order, sizeof *order);
        for (int64_t k = 0; !order && k < columns.size; k++) fetch_start(bundle, columns[k].data, columns[k].width);
    }

    void fetch_spread(const Bundle& bundle) const {
        fetch_start(bundle, wiring.targets.data, sizeof(Target));
        fetch_start(bundle, wiring.delays.data, sizeof(uint16_t));
    }

    // Asks for a bundle of the thread's next tile, or of its first tile in the next step.
    BRIANEEG_APART void fetch_beyond(int tile, int64_t turn) const {
        const bool is_last = (tile + 1) % tiles_per_thread == 0;
        const Slot& slot = is_last ? ring(tile + 1 - tiles_per_thread)[after(now, 1)] : due(tile + 1);
        if (turn < slot.bundles.size && &slot != &due(tile)) fetch(slot.bundles[turn]);
    }

    // Works on the shortest stretches that trade values only among themselves, to need little memory.
    BRIANEEG_RARE void move_columns(bool is_into_order) {
        List<char> copy;
        for (int32_t begin = 0, end; begin < wiring.order.size; begin = end) {
            int32_t last = begin;
            for (end = begin; end <= last; end++) last = wiring.order[end] > last ? wiring.order[end] : last;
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
    List<Column> columns;
    List<List<Single>> waiting;  // between runs, by the steps still to go
    const int32_t* order = nullptr;
    int32_t source_start = 0, n_sources = 0, threads = 1, tiles_per_thread = 1;
    int64_t n_slots = 1;
    double dt = 0;
    bool are_moved = false;
    alignas(64) int64_t now = 0, steps_with_repeats = 0;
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
        int32_t *__restrict const synapse = synapses + BLOCK, *__restrict const target = targets + BLOCK;
        const Slot& due = queue.due(tile);
        const int most = queue.may_repeat() ? 1 : BLOCK;
        int count = 0;
        for (; count < most && n_singles < due.singles.size; count++, n_singles++)
            synapse[count] = due.singles[n_singles].synapse, target[count] = due.singles[n_singles].target;
        while (count < most && (batch.count || turn < due.bundles.size)) {
            if (!batch.count) batch = queue.batch(tile, turn++);
            const Batch<Target> from = batch;
            const int n = from.count < most - count ? from.count : most - count;
            for (int k = 0; k < n; k++) target[count + k] = from.targets[k], synapse[count + k] = from.begin + k;
            if (from.synapses) std::memcpy(synapse + count, from.synapses, n * sizeof *synapse), batch.synapses += n;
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
