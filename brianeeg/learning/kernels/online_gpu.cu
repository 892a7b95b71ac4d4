// Weights that learn online, on a GPU: the interface of online_cpu.h, with one thread per element.
//
// Everything stays in device memory. Each kernel is a struct that is called with its thread's
// number, and no thread reads what another writes. So with BRIANEEG_EMULATE_CUDA defined, any C++
// compiler can run the same arithmetic in a loop, which is how it is tested without a GPU.
#ifndef BRIANEEG_ONLINE_GPU_CU
#define BRIANEEG_ONLINE_GPU_CU

#include <cstddef>
#include <cstdlib>
#include <memory>

#include "online_plan.h"

namespace brianeeg {
namespace online {

using Index = std::ptrdiff_t;

#ifdef __CUDACC__

inline void check(cudaError_t status, const char* action) {
    if (status == cudaSuccess) return;
    std::fprintf(stderr, "Learning could not %s: %s.\n", action, cudaGetErrorString(status));
    std::exit(EXIT_FAILURE);
}

template <class Kernel>
__global__ void run_threads(Index count, Kernel kernel) {
    const Index thread = Index(blockIdx.x) * blockDim.x + threadIdx.x;
    if (thread < count) kernel(thread);
}

template <class Kernel>
void launch(Index count, Kernel kernel) {
    const int threads = 256;
    run_threads<<<unsigned((count + threads - 1) / threads), threads>>>(count, kernel);
    check(cudaGetLastError(), "start a kernel");
}

inline double* allocate(Index size) {
    double* values;
    check(cudaMalloc(&values, size * sizeof(double)), "get GPU memory; try fewer neurons");
    check(cudaMemset(values, 0, size * sizeof(double)), "clear GPU memory");
    return values;
}

inline void release(double* values) { cudaFree(values); }

inline void fetch(void* to, const void* from, std::size_t bytes) {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost), "read from the GPU");
}

#else

// Backwards, so that a kernel which counted on the order of its threads would show it.
template <class Kernel>
void launch(Index count, Kernel kernel) {
    while (count--) kernel(count);
}

inline double* allocate(Index size) { return new double[size](); }
inline void release(double* values) { delete[] values; }
inline void fetch(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }

#endif

// Room for a vector, where the kernels can reach it.
class Scratch {
public:
    explicit Scratch(Index size) : values_(allocate(size)) {}
    Scratch(const Scratch&) = delete;
    ~Scratch() { release(values_); }
    double* data() const { return values_; }

private:
    double* values_;
};

namespace kernels {

// Rows of a matrix that one thread sums. Neighbouring threads take neighbouring columns.
constexpr Index BAND = 64;

struct SumBands {
    const double *matrix, *x;
    double* sums;
    Index rows, columns;

    BRIANEEG_ANYWHERE void operator()(Index thread) const {
        const Index first = thread / columns * BAND, column = thread % columns;
        double sum = 0;
        for (Index i = first; i < first + BAND && i < rows; i++)
            sum += x[i] * matrix[i * columns + column];
        sums[thread] = sum;
    }
};

struct AddBands {
    const double* sums;
    double* result;
    Index bands, columns;

    BRIANEEG_ANYWHERE void operator()(Index column) const {
        double sum = 0;
        for (Index band = 0; band < bands; band++) sum += sums[band * columns + column];
        result[column] = sum;
    }
};

struct Scale {
    double* to;
    const double* from;
    double factor;

    BRIANEEG_ANYWHERE void operator()(Index i) const { to[i] = factor * from[i]; }
};

struct Fill {
    double* to;
    double value;

    BRIANEEG_ANYWHERE void operator()(Index i) const { to[i] = value; }
};

struct Fade {
    double *r, *h;
    Decay decay;

    BRIANEEG_ANYWHERE void operator()(Index i) const { decay.apply(r[i], h[i]); }
};

// The first n threads take one neuron's spikes each, and any others one column of the weights.
struct Kick {
    double *x, *x_rising, *z, *z_rising;
    const double* weights;
    const std::int32_t *spikes, *n_spikes;
    Index first_neuron, n, m;
    Trace kick;

    BRIANEEG_ANYWHERE void operator()(Index thread) const {
        double input = 0;
        for (int k = 0; k < *n_spikes; k++) {
            const Index neuron = spikes[k] - first_neuron;
            if (neuron >= 0 && neuron < n)
                input += thread < n ? double(neuron == thread) : weights[neuron * m + thread - n];
        }
        (thread < n ? x[thread] : z[thread - n]) += kick.r * input;
        (thread < n ? x_rising[thread] : z_rising[thread - n]) += kick.h * input;
    }
};

struct SetDiagonal {
    double* p;
    Index n;
    double value;

    BRIANEEG_ANYWHERE void operator()(Index i) const { p[i * n + i] = value; }
};

struct FindSteps {
    double *steps, *diverged;
    const double *z, *wanted, *xpx;
    double forgetting;

    BRIANEEG_ANYWHERE void operator()(Index k) const {
        const double variance = forgetting + *xpx;
        steps[k] = (z[k] - wanted[k]) / variance;
        if (!is_finite(variance) || variance <= 0 || !is_finite(steps[k])) *diverged = 1;
    }
};

// The part of P x that lies along x.
struct AlongStates {
    double* result;
    const double *x, *xpx, *xx;

    BRIANEEG_ANYWHERE void operator()(Index i) const {
        result[i] = *xx > 0 ? *xpx / *xx * x[i] : 0;
    }
};

// The first n columns move along `recurrent`, and the others along P x.
struct UpdateWeights {
    double* weights;
    const double *recurrent, *px, *steps, *signs, *diverged;
    Index n, m;

    BRIANEEG_ANYWHERE void operator()(Index thread) const {
        if (*diverged != 0) return;
        const Index i = thread / m, k = thread % m;
        const double moved = weights[thread] - (k < n ? recurrent : px)[i] * steps[k];
        weights[thread] = signs && k < n && moved * signs[i] < 0 ? 0 : moved;
    }
};

// Forgetting would blow up any difference between P and its transpose, so both get the same sums.
struct UpdateP {
    double* p;
    const double *px, *xpx;
    Index n;
    double forgetting, growth;

    BRIANEEG_ANYWHERE void operator()(Index thread) const {
        const Index i = thread / n, j = thread % n, low = i < j ? i : j, high = i + j - low;
        p[thread] = (p[thread] - px[low] / (forgetting + *xpx) * px[high]) * growth;
    }
};

struct FindShrink {
    double* shrink;
    const double* p;
    Index n;
    double ceiling;

    BRIANEEG_ANYWHERE void operator()(Index i) const {
        shrink[i] = p[i * n + i] > ceiling ? sqrt(ceiling / p[i * n + i]) : 1.0;
    }
};

struct ShrinkP {
    double* p;
    const double* shrink;
    Index n;

    BRIANEEG_ANYWHERE void operator()(Index thread) const {
        const Index i = thread / n, j = thread % n, low = i < j ? i : j, high = i + j - low;
        p[thread] *= shrink[low] * shrink[high];
    }
};

struct Subtract {
    double* to;
    const double *plus, *minus;

    BRIANEEG_ANYWHERE void operator()(Index i) const { to[i] = plus[i] - (minus ? minus[i] : 0); }
};

struct Encode {
    Current to;
    const double* start;
    Encoded first, second;
    Index n;

    BRIANEEG_ANYWHERE void operator()(Index i) const {
        double sum = start ? start[i] : 0;
        for (int k = 0; k < first.count; k++) sum += first.values[k] * first.encoders[k * n + i];
        for (int k = 0; k < second.count; k++) sum += second.values[k] * second.encoders[k * n + i];
        if (to.as_double)
            to.as_double[i] = sum;
        else
            to.as_float[i] = float(sum);
    }
};

}  // namespace kernels

template <class Value>
Value fetched(const void* address) {
    Value value;
    fetch(&value, address, sizeof value);
    return value;
}

inline bool is_on(const void* flag) { return fetched<char>(flag); }

// Makes each update at once: a GPU has the bandwidth for that, and needs work for many threads.
// It works on Brian2's arrays themselves, and puts values into the traces beside the spikes.
class Learner {
public:
    const Plan plan;

    Learner(const double* numbers, const State& state, const Values& values, const double* signs)
        : plan(read_plan(numbers, fetched<double>(state.p0), fetched<double>(state.forgetting))),
          n_(Index(plan.n_inputs)),
          m_(Index(plan.n_columns)),
          bands_((n_ + kernels::BAND - 1) / kernels::BAND),
          state_(state),
          values_(values),
          weights_(state.weights),
          x_(state.traces),
          x_rising_(state.traces + n_),
          signs_(signs),
          z_(m_),
          z_rising_(m_),
          px_(n_),
          xpx_(1),
          xx_(1),
          along_(n_),
          steps_(m_),
          shrink_(n_),
          sums_(bands_ * std::max(n_, m_)),
          healthy_(fetched<double>(state.diverged) == 0),
          z_follows_filter_(!plan.weights_may_change) {
        for (const Part& part : plan.parts) z_follows_filter_ &= plan.follows_filter(part);
        if (z_follows_filter_) restart_z();
    }

    const double* z() const { return z_.data(); }

    bool healthy() const { return healthy_; }

    void read(std::int64_t timestep) {
        const bool resets = plan.resets_at(timestep);
        if (resets) launch(2 * n_, kernels::Fill{state_.traces, 0.0});
        for (std::size_t k = 0; k < plan.parts.size(); k++) {
            const Part& part = plan.parts[k];
            if (!part.filter)
                launch(part.size, kernels::Scale{x_ + part.offset, values_[k], part.factor});
        }
        if (!z_follows_filter_)
            multiply(x_, weights_, m_, z_);
        else if (resets)
            restart_z();
    }

    void learn(const double* wanted, double time) {
        if (!healthy_) return;
        if (!p_) start();
        double *px = px_.data(), *xpx = xpx_.data(), *steps = steps_.data();
        double* diverged = state_.diverged;
        multiply(x_, p_, n_, px_);
        multiply(x_, px, 1, xpx_);
        launch(m_, kernels::FindSteps{steps, diverged, z(), wanted, xpx, plan.forgetting});
        double* along = plan.follows_gradient ? along_.data() : px;
        if (plan.follows_gradient) {
            multiply(x_, x_, 1, xx_);
            launch(n_, kernels::AlongStates{along, x_, xpx, xx_.data()});
        }
        launch(n_ * m_,
               kernels::UpdateWeights{weights_, along, px, steps, signs_, diverged, n_, m_});
        launch(n_ * n_, kernels::UpdateP{p_, px, xpx, n_, plan.forgetting, 1 / plan.forgetting});
        if (z_follows_filter_) restart_z();
        last_time_ = time;
        if (++updates_ % Index(plan.block) == 0) end_block();
    }

    void tick() {
        for (const Part& part : plan.parts)
            if (part.filter) {
                const Decay decay = part.filter.decay_over(plan.clock_dt);
                launch(part.size, kernels::Fade{x_ + part.offset, x_rising_ + part.offset, decay});
            }
        if (z_follows_filter_)
            launch(m_, kernels::Fade{z_.data(), z_rising_.data(),
                                     plan.filter.decay_over(plan.clock_dt)});
    }

    void collect(const Part& part, const std::int32_t* spikes, const std::int32_t* n_spikes) {
        launch(part.size + (z_follows_filter_ ? m_ : 0),
               kernels::Kick{x_ + part.offset, x_rising_ + part.offset, z_.data(), z_rising_.data(),
                             weights_ + part.offset * m_, spikes, n_spikes, part.first_neuron,
                             part.size, m_, part.filter.after_spike(0)});
    }

    void settle() {}

    void finish() {
        if (updates_ % Index(plan.block)) end_block();
    }

private:
    void start() {
        p_ = state_.p;
        if (!p_) {
            std::unique_ptr<Scratch>& own = holder_of<std::unique_ptr<Scratch>>(state_);
            if (!own) own.reset(new Scratch(n_ * n_));
            p_ = own->data();
        }
        if (fetched<double>(state_.has_p) != 0) return;
        launch(n_ * n_, kernels::Fill{p_, 0.0});
        launch(n_, kernels::SetDiagonal{p_, n_, plan.p0});
        launch(1, kernels::Fill{state_.has_p, 1.0});
    }

    void restart_z() {
        multiply(x_, weights_, m_, z_);
        multiply(x_rising_, weights_, m_, z_rising_);
    }

    // result = x' matrix, for a matrix of n rows.
    void multiply(const double* x, const double* matrix, Index columns, const Scratch& result) {
        launch(bands_ * columns, kernels::SumBands{matrix, x, sums_.data(), n_, columns});
        launch(columns, kernels::AddBands{sums_.data(), result.data(), bands_, columns});
    }

    // Bounds P when the CPU would, and asks the GPU how it is doing.
    void end_block() {
        if (plan.forgetting < 1) {
            launch(n_, kernels::FindShrink{shrink_.data(), p_, n_, plan.ceiling});
            launch(n_ * n_, kernels::ShrinkP{p_, shrink_.data(), n_});
        }
        healthy_ = fetched<double>(state_.diverged) == 0;
        if (!healthy_) report_divergence(last_time_);
    }

    const Index n_, m_, bands_;
    const State state_;
    const Values values_;
    double *const weights_, *const x_, *const x_rising_;
    const double* const signs_;
    Scratch z_, z_rising_, px_, xpx_, xx_, along_, steps_, shrink_, sums_;
    double* p_ = nullptr;
    Index updates_ = 0;
    double last_time_ = 0;
    bool healthy_, z_follows_filter_;
};

inline void subtract(double* to, const double* plus, const double* minus, Index n) {
    launch(n, kernels::Subtract{to, plus, minus});
}

inline void encode(Current to, const double* start, Encoded first, Encoded second, Index n) {
    launch(n, kernels::Encode{to, start, first, second, n});
}

}  // namespace online
}  // namespace brianeeg

#endif
