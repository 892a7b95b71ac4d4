// Shares a loop among threads. A step lasts microseconds, which is what starting one of OpenMP's
// parallel regions costs, so these threads wait by spinning.
#ifndef BRIANEEG_THREADS_H
#define BRIANEEG_THREADS_H

#include <pthread.h>
#include <sched.h>
#include <time.h>

#include "brianeeg_fast.h"

namespace brianeeg {

using Work = void (*)(int share, int n_shares);

constexpr int MOST_THREADS = 256;

// Loops that each thread runs one after the other, without waiting for the other threads.
struct Works {
    static constexpr int MOST = 6;  // with the rest of an offer, they fill one cache line
    Work each[MOST];

    void run(int share, int n_shares) const {
        for (int k = 0; k < MOST && each[k]; k++) each[k](share, n_shares);
    }
};

class alignas(128) Worker {
public:
    void offer(const Works& new_works, int new_share, int new_n_shares) {
        works = new_works, share = new_share, n_shares = new_n_shares;
        __atomic_store_n(&state, OFFERED, __ATOMIC_RELEASE);
        if (is_started) return;
        is_started = true;
        pthread_t thread;
        if (!pthread_create(&thread, nullptr, serve, this)) pthread_detach(thread);
    }

    // The caller does the work itself if the thread has not begun. So a thread that got no core,
    // or could not be started, holds nobody up.
    void finish() {
        if (take()) return;
        for (unsigned tries = 0; __atomic_load_n(&state, __ATOMIC_ACQUIRE) != IDLE;) wait(++tries);
    }

private:
    enum { IDLE, OFFERED, TAKEN };
    static constexpr unsigned SPINS = 2000, YIELDS = 4000;

    bool take() {
        int expected = OFFERED;
        if (__atomic_load_n(&state, __ATOMIC_RELAXED) != OFFERED ||
            !__atomic_compare_exchange_n(&state, &expected, TAKEN, false, __ATOMIC_ACQUIRE,
                                         __ATOMIC_RELAXED))
            return false;
        works.run(share, n_shares);
        __atomic_store_n(&state, IDLE, __ATOMIC_RELEASE);
        return true;
    }

    static void wait(unsigned tries) {
        if (tries > SPINS + YIELDS) {
            const timespec nap = {0, 50'000};
            nanosleep(&nap, nullptr);
        } else if (tries > SPINS) {
            sched_yield();
        } else {
#if defined(__x86_64__) || defined(__i386__)
            __builtin_ia32_pause();
#endif
        }
    }

    static void* serve(void* worker) {
        for (unsigned tries = 0;; wait(++tries))
            if (static_cast<Worker*>(worker)->take()) tries = 0;
    }

    int state = IDLE, share = 0, n_shares = 0;
    bool is_started = false;
    Works works = {};
};

// Work that is `put_off` starts together with the next, which must have as many shares.
BRIANEEG_APART inline void share_out(Work work, int n_shares, bool put_off = false) {
    static Worker workers[MOST_THREADS];
    static Works works;
    static int n_works = 0;
    works.each[n_works++] = work;
    if (put_off && n_works < Works::MOST) return;
    for (int share = 1; share < n_shares; share++) workers[share].offer(works, share, n_shares);
    works.run(0, n_shares);
    for (int share = 1; share < n_shares; share++) workers[share].finish();
    works = {}, n_works = 0;
}

}  // namespace brianeeg

#endif
