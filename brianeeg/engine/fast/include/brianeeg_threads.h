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

class alignas(128) Worker {
public:
    void offer(Work new_work, int new_share, int new_n_shares) {
        work = new_work, share = new_share, n_shares = new_n_shares;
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
            !__atomic_compare_exchange_n(&state, &expected, TAKEN, false, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
            return false;
        work(share, n_shares);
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
    Work work = nullptr;
    bool is_started = false;
};

BRIANEEG_APART inline void share_out(Work work, int n_shares) {
    static Worker workers[MOST_THREADS];
    for (int share = 1; share < n_shares; share++) workers[share].offer(work, share, n_shares);
    work(0, n_shares);
    for (int share = 1; share < n_shares; share++) workers[share].finish();
}

}  // namespace brianeeg

#endif
