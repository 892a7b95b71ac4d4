// The spikes under way on a pathway. Brian2 queues each synapse, and this queues whole bundles.
// Every target gets its spikes in the very same order.
#ifndef BRIANEEG_QUEUE_H
#define BRIANEEG_QUEUE_H

#include <initializer_list>

#include "brianeeg_wiring.h"

namespace brianeeg {

BRIANEEG_INLINE void prefetch(const void* address) { __builtin_prefetch(address); }

// A variable with a value for each synapse.
struct Column {
    char* data;
    int width;

    template <class Array>
    static Column of(Array& array) {
        return {reinterpret_cast<char*>(array.data()), int(sizeof array[0])};
    }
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
    // What arrives in one step, at one thread's targets. The single synapses come first.
    struct Slot {
        List<Bundle> bundles;
        List<int32_t> synapses;
        List<Target> targets;
    };

    // Reads the wiring and the delays, before each run.
    BRIANEEG_APART void prepare(const Links& links, const Shares& shares) {
        wiring.lay_out(links, shares);
        if (dt != 0 && dt != links.dt) rescale_waiting(dt / links.dt);
        dt = links.dt, n_shares = shares.count, all_targets = links.targets;
        source_start = links.source_start, n_sources = links.source_stop - source_start;
        n_slots = waiting.size > wiring.longest_delay ? waiting.size : wiring.longest_delay + 1;
    }

    // Begins a run. If nothing else looks at the pathway's `variables` until it ends, they are moved
    // into the order of delivery.
    BRIANEEG_APART void start(std::initializer_list<Column> variables, bool may_move) {
        columns.size = 0;
        for (const Column& column : variables) columns.append(column);
        are_moved = may_move && columns.size && wiring.order.size && !wiring.delays.size;
        order = are_moved || !columns.size ? nullptr : wiring.order.data;
        if (are_moved) move_columns(true);
        slots.reset(n_shares * (n_slots + GAP));
        now = 0, steps_with_repeats = 0;
        List<int32_t> places;
        for (int64_t ahead = 1; ahead < waiting.size; ahead++) {
            if (waiting[ahead].size) steps_with_repeats = ahead + 1;
            if (waiting[ahead].size && are_moved && !places.size) {
                places.reset(wiring.order.size);
                for (int32_t place = 0; place < places.size; place++) places[wiring.order[place]] = place;
            }
            for (int64_t k = 0; k < waiting[ahead].size; k++) {
                const int32_t synapse = waiting[ahead][k], index = are_moved ? places[synapse] : synapse;
                const bool is_moved = are_moved && holds(all_targets);
                const int32_t target = all_targets[is_moved ? index : synapse];
                Slot& slot = ring(wiring.share_of(target))[ahead];
                slot.synapses.append(index), slot.targets.append(target);
            }
        }
        places.reset();
        clear(waiting);
    }

    // Ends a run. What is under way is kept synapse by synapse, as the next run may have other delays.
    BRIANEEG_APART void stop() {
        if (are_moved) move_columns(false);
        waiting.reset(n_slots);
        for (int share = 0; share < n_shares; share++)
            for (int64_t ahead = 0; ahead < n_slots; ahead++) {
                Slot& slot = ring(share)[(now + ahead) % n_slots];
                for (int64_t k = 0; ahead && k < slot.synapses.size; k++)
                    waiting[ahead].append(are_moved ? wiring.order[slot.synapses[k]] : slot.synapses[k]);
                for (int64_t k = 0; ahead && k < slot.bundles.size; k++)
                    for (int32_t place = slot.bundles[k].begin; place < slot.bundles[k].end; place++)
                        waiting[ahead].append(wiring.order.size ? wiring.order[place] : place);
                slot.bundles.reset(), slot.synapses.reset(), slot.targets.reset();
            }
        wiring.order.reset(), wiring.targets.reset(), wiring.delays.reset(), wiring.bundles.reset();
    }

    BRIANEEG_INLINE void advance() {
        now = after(now, 1);
        steps_with_repeats -= steps_with_repeats > 0;
    }

    // After a change of delays, a synapse can be due twice in one step.
    bool may_repeat() const { return steps_with_repeats; }

    int shares() const { return n_shares; }

    // About how many synapses so many spikes reach.
    int64_t n_events(int64_t n_spikes) const { return n_spikes * wiring.targets.size / n_sources; }

    // Asks for the variables of some synapses, unless they come as rows anyway.
    BRIANEEG_INLINE void fetch(const int32_t* synapses, int count) const {
        for (int64_t column = 0; column < columns.size; column++)
            for (int k = 0; k < count; k++) prefetch(columns[column].data + int64_t(synapses[k]) * columns[column].width);
    }

    // Queues a step's spikes for one thread's targets, and returns what is due there.
    BRIANEEG_APART const Slot& push(const int32_t* spikes, int n_spikes, int share) {
        Slot* const own = ring(share);
        for (int k = 0; k < n_spikes; k++) {
            const uint32_t source = spikes[k] - source_start;
            if (source >= n_sources) continue;  // outside the subgroup, on either side
            const int32_t* first = &wiring.first_bundle[int64_t(source) * n_shares + share];
            for (int32_t number = first[0]; number < first[1]; number++) {
                const Bundle& bundle = wiring.bundles[number];
                if (wiring.delays.size) push_singly(bundle, own);
                else own[after(now, bundle.delay)].bundles.append(bundle);
            }
        }
        return own[now];
    }

    // Turn -1 has the single synapses, and each later one a bundle. Synapses come from main memory,
    // so those of a later turn are asked for here.
    BRIANEEG_INLINE Batch<Target> batch(const Slot& due, int64_t turn) const {
        if (turn < 0) {
            for (int k = 0; k < TURNS_AHEAD && k < due.bundles.size; k++) fetch(due.bundles[k]);
            return {due.synapses.data, due.targets.data, 0, int32_t(due.synapses.size), -1};
        }
        if (turn + TURNS_AHEAD < due.bundles.size) fetch(due.bundles[turn + TURNS_AHEAD]);
        const Bundle& bundle = due.bundles[turn];
        return {order ? order + bundle.begin : nullptr, wiring.targets.data + bundle.begin,
                bundle.begin, bundle.end - bundle.begin, bundle.first_target};
    }

    BRIANEEG_INLINE void finish(int share) {
        Slot& due = ring(share)[now];
        due.bundles.size = due.synapses.size = due.targets.size = 0;
    }

private:
    static constexpr int GAP = 2;  // slots between two threads' rings, which then share no cache line
    static constexpr int TURNS_AHEAD = 4, FETCHED = 128;

    BRIANEEG_INLINE Slot* ring(int share) const { return slots.data + share * (n_slots + GAP); }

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
            Slot& slot = own[ahead - (ahead >= count ? count : 0)];
            slot.synapses.append(synapses ? synapses[place] : place);
            slot.targets.append(targets[place]);
        }
    }

    BRIANEEG_APART void fetch(const Bundle& bundle) const {
        const int32_t count = bundle.end - bundle.begin < FETCHED ? bundle.end - bundle.begin : FETCHED;
        const auto fetch_from = [&](const void* data, int64_t width) {
            const char* first = static_cast<const char*>(data) + bundle.begin * width;
            for (int64_t offset = 0; offset < count * width + 63; offset += 64) prefetch(first + offset);
        };
        fetch_from(wiring.targets.data, sizeof(Target));
        if (order) fetch_from(order, sizeof *order);
        for (int64_t k = 0; !order && k < columns.size; k++) fetch_from(columns[k].data, columns[k].width);
    }

    bool holds(const void* data) const {
        for (int64_t k = 0; k < columns.size; k++)
            if (columns[k].data == data) return true;
        return false;
    }

    // Works on the shortest stretches that trade values only among themselves, to need little memory.
    BRIANEEG_APART void move_columns(bool is_into_order) {
        List<char> copy;
        for (int32_t begin = 0, end; begin < wiring.order.size; begin = end) {
            int32_t last = begin;
            for (end = begin; end <= last; end++) last = wiring.order[end] > last ? wiring.order[end] : last;
            for (int64_t k = 0; end - begin > 1 && k < columns.size; k++) {
                const int64_t width = columns[k].width;
                char* const values = columns[k].data + begin * width;
                if (copy.room < (end - begin) * width) copy.make_room((end - begin) * width);
                std::memcpy(copy.data, values, (end - begin) * width);
                for (int32_t place = 0; place < end - begin; place++) {
                    const int32_t synapse = wiring.order[begin + place] - begin;
                    char* const to = values + (is_into_order ? place : synapse) * width;
                    const char* const from = copy.data + (is_into_order ? synapse : place) * width;
                    if (width == 8) std::memcpy(to, from, 8);
                    else if (width == 4) std::memcpy(to, from, 4);
                    else std::memcpy(to, from, width);
                }
            }
        }
        copy.reset();
    }

    // As in Brian2, a slot replaces an earlier one that falls on the same, longer step.
    void rescale_waiting(double factor) {
        List<List<int32_t>> rescaled;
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

    static void clear(List<List<int32_t>>& lists) {
        for (int64_t k = 0; k < lists.size; k++) lists[k].reset();
        lists.reset();
    }

    Wiring<Target> wiring;
    List<Slot> slots;
    List<Column> columns;
    List<List<int32_t>> waiting;  // between runs, by the steps still to go
    const int32_t *order = nullptr, *all_targets = nullptr;
    int32_t source_start = 0, n_shares = 1;
    uint32_t n_sources = 0;
    int64_t n_slots = 1;
    double dt = 0;
    bool are_moved = false;
    alignas(64) int64_t now = 0, steps_with_repeats = 0;
};

// Hands out the synapses that are due a block at a time, whatever bundles they are in.
template <class Target>
class Reader {
public:
    Reader(const Queue<Target>& queue, const typename Queue<Target>::Slot& due)
        : queue(queue), due(due), batch(queue.batch(due, turn)) {}

    // Returns how many it wrote, of which no two are the same synapse.
    BRIANEEG_APART int read(int32_t* __restrict synapses, int32_t* __restrict targets) {
        const int most = queue.may_repeat() ? 1 : BLOCK;
        int count = 0;
        while (count < most && find_more()) {
            const int n = batch.count - done < most - count ? batch.count - done : most - count;
            for (int k = 0; k < n; k++) targets[count + k] = batch.targets[done + k];
            if (batch.synapses) std::memcpy(synapses + count, batch.synapses + done, n * sizeof *synapses);
            for (int k = 0; !batch.synapses && k < n; k++) synapses[count + k] = batch.begin + done + k;
            count += n, done += n;
        }
        return count;
    }

    // Asks for the next block's variables, if they lie scattered.
    BRIANEEG_APART void fetch_next() {
        if (find_more() && batch.synapses)
            queue.fetch(batch.synapses + done, batch.count - done < BLOCK ? batch.count - done : BLOCK);
    }

private:
    BRIANEEG_INLINE bool find_more() {
        if (done == batch.count && turn + 1 < due.bundles.size) batch = queue.batch(due, ++turn), done = 0;
        return done < batch.count;
    }

    const Queue<Target>& queue;
    const typename Queue<Target>::Slot& due;
    int64_t turn = -1;
    Batch<Target> batch;
    int32_t done = 0;
};

// The queue that stands in for that of one of Brian2's pathways.
template <auto* pathway, class Target>
inline Queue<Target> queue;

}  // namespace brianeeg

#endif
