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

inline void fetch(void* to, const double* from, std::size_t bytes) {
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
inline void fetch(void* to, const double* from, std::size_t bytes) { std::memcpy(to, from, bytes); }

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

// The first n threads filter one neuron's spikes each, and the others one column of the weights.
struct Filter {
    double *x, *x_rising, *z, *z_rising;
    const double* weights;
    const std::int32_t *spikes, *n_spikes;
    Index first_neuron, n, m;
    Decay decay;
    Trace kick;

    BRIANEEG_ANYWHERE void operator()(Index thread) const {
        double input = 0;
        for (int k = 0; k < *n_spikes; k++) {
            const Index neuron = spikes[k] - first_neuron;
            if (neuron >= 0 && neuron < n)
                input += thread < n ? double(neuron == thread) : weights[neuron * m + thread - n];
        }
        double& r = thread < n ? x[thread] : z[thread - n];
        double& h = thread < n ? x_rising[thread] : z_rising[thread - n];
        decay.apply(r, h);
        r += kick.r * input;
        h += kick.h * input;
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

struct UpdateWeights {
    double* weights;
    const double *px, *steps, *signs, *diverged;
    Index n, m;

    BRIANEEG_ANYWHERE void operator()(Index thread) const {
        if (*diverged != 0) return;
        const Index i = thread / m, k = thread % m;
        const double moved = weights[thread] - px[i] * steps[k];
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

inline Plan read_plan(const double* numbers) {
    Plan plan;
    fetch(&plan, numbers, sizeof plan);
    return plan;
}

// Makes each update at once: a GPU has the bandwidth for that, and needs work for many threads.
class Learner {
public:
    const Plan plan;

    Learner(const double* numbers, double* weights, const double* signs, double* diverged)
        : plan(read_plan(numbers)),
          n_(Index(plan.n_inputs)),
          m_(Index(plan.n_columns)),
          bands_((n_ + kernels::BAND - 1) / kernels::BAND),
          weights_(weights),
          signs_(signs),
          diverged_(diverged),
          x_(n_),
          x_rising_(n_),
          z_(m_),
          z_rising_(m_),
          px_(n_),
          xpx_(1),
          steps_(m_),
          shrink_(n_),
          sums_(bands_ * std::max(n_, m_)) {}

    const double* z() const { return z_.data(); }

    bool healthy() const { return healthy_; }

    void read(const double* states) {
        launch(n_, kernels::Scale{x_.data(), states, plan.inverse_scale});
        multiply(x_, weights_, m_, z_);
    }

    void collect(std::int64_t, double dt, const std::int32_t* spikes,
                 const std::int32_t* n_spikes) {
        launch(n_ + m_, kernels::Filter{x_.data(), x_rising_.data(), z_.data(), z_rising_.data(),
                                        weights_, spikes, n_spikes, Index(plan.first_neuron), n_,
                                        m_, plan.decay_over(dt), plan.after_spike(0)});
    }

    void learn(const double* wanted, std::int64_t timestep, double dt) {
        if (!healthy_) return;
        if (!p_) {
            p_.reset(new Scratch(n_ * n_));
            launch(n_, kernels::SetDiagonal{p_->data(), n_, plan.p0});
        }
        double *p = p_->data(), *px = px_.data(), *xpx = xpx_.data(), *steps = steps_.data();
        multiply(x_, p, n_, px_);
        multiply(x_, px, 1, xpx_);
        launch(m_, kernels::FindSteps{steps, diverged_, z(), wanted, xpx, plan.forgetting});
        launch(n_ * m_, kernels::UpdateWeights{weights_, px, steps, signs_, diverged_, n_, m_});
        launch(n_ * n_, kernels::UpdateP{p, px, xpx, n_, plan.forgetting, 1 / plan.forgetting});
        if (plan.reads_spikes()) {
            multiply(x_, weights_, m_, z_);
            multiply(x_rising_, weights_, m_, z_rising_);
        }
        if (++updates_ % Index(plan.block) == 0) end_block(timestep * dt);
    }

    void settle() {}

private:
    // result = x' matrix, for a matrix of n rows.
    void multiply(const Scratch& x, const double* matrix, Index columns, const Scratch& result) {
        launch(bands_ * columns, kernels::SumBands{matrix, x.data(), sums_.data(), n_, columns});
        launch(columns, kernels::AddBands{sums_.data(), result.data(), bands_, columns});
    }

    // Bounds P when the CPU would, and only now waits for the GPU, to ask how it is doing.
    void end_block(double time) {
        if (plan.forgetting < 1) {
            launch(n_, kernels::FindShrink{shrink_.data(), p_->data(), n_, plan.ceiling});
            launch(n_ * n_, kernels::ShrinkP{p_->data(), shrink_.data(), n_});
        }
        double diverged;
        fetch(&diverged, diverged_, sizeof diverged);
        healthy_ = diverged == 0;
        if (!healthy_) report_divergence(time);
    }

    const Index n_, m_, bands_;
    double* const weights_;
    const double* const signs_;
    double* const diverged_;
    Scratch x_, x_rising_, z_, z_rising_, px_, xpx_, steps_, shrink_, sums_;
    std::unique_ptr<Scratch> p_;
    Index updates_ = 0;
    bool healthy_ = true;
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
