// Weights that learn online, on the CPU. The twin of learning/learners.py.
#ifndef BRIANEEG_ONLINE_CPU_H
#define BRIANEEG_ONLINE_CPU_H

#include <memory>
#include <vector>

#include "online_matrix.h"
#include "online_plan.h"
#include "online_rls.h"

namespace brianeeg {
namespace online {

using Vector = std::vector<double>;

inline Plan read_plan(const double* numbers) {
    Plan plan;
    std::memcpy(&plan, numbers, sizeof plan);
    return plan;
}

// Keeps z = W' x up to date, where x is filtered spikes or a state variable, and trains W.
//
// With spikes nothing is multiplied by x. Both z and P x are linear in the spikes, so they follow
// the spikes' own filter, fed with a row of W or of P whenever a neuron fires.
class Learner {
public:
    const Plan plan;

    // `signs` holds the sign that each neuron's weights onto the first n columns must keep.
    Learner(const double* numbers, double* weights, const double* signs, double* diverged)
        : plan(read_plan(numbers)),
          n_(Index(plan.n_inputs)),
          m_(Index(plan.n_columns)),
          patience_(int(plan.patience)),
          weights_(weights),
          signs_(signs),
          diverged_(diverged),
          steps_(patience_, m_),
          z_(m_),
          z_rising_(m_),
          x_(n_),
          x_rising_(n_),
          fresh_(n_),
          fresh_rising_(n_),
          px_(n_),
          px_rising_(n_) {}

    const double* z() const { return z_.data(); }

    bool healthy() const { return *diverged_ == 0; }

    void read(const double* states) {
        for (Index i = 0; i < n_; i++) x_[i] = states[i] * plan.inverse_scale;
        multiply();
    }

    // Takes in the spikes of this step, which enter the filter at the next. Meanwhile x is kept as
    // it will be at the next update, so that it has to decay only once per update.
    void collect(std::int64_t timestep, double dt, const std::int32_t* spikes,
                 const std::int32_t* n_spikes) {
        if (dt != dt_) {
            dt_ = dt;
            step_decay_ = plan.decay_over(dt);
            kick_ = plan.after_spike(0);
        }
        decay(step_decay_, z_, z_rising_);
        const bool tracking = plan.learns_after(timestep, dt);
        const std::int64_t every = plan.steps_per_update(dt), phase = timestep % every;
        if (tracking && phase == 0) {
            const Decay interval = plan.decay_over(plan.dt);
            decay(interval, x_, x_rising_);
            if (px_is_current_) decay(interval, px_, px_rising_);
        }
        fired_.clear();
        for (int k = 0; k < *n_spikes; k++) {
            const Index neuron = spikes[k] - Index(plan.first_neuron);
            if (neuron >= 0 && neuron < n_) fired_.push_back(neuron);
        }
        if (fired_.empty()) return;
        deliver();
        if (!tracking) return;
        const Trace then = plan.after_spike((every - 1 - phase) * dt);
        for (Index neuron : fired_) {
            x_[neuron] += then.r;
            x_rising_[neuron] += then.h;
            fresh_[neuron] += then.r;
            fresh_rising_[neuron] += then.h;
        }
    }

    // Moves z towards `wanted`.
    void learn(const double* wanted, std::int64_t timestep, double dt) {
        if (!healthy()) return;
        start();
        if (plan.reads_spikes()) {
            catch_up();
            std::copy(px_.begin(), px_.end(), rls_->next_gain());
        } else {
            symmetric_times(rls_->base, x_.data(), rls_->next_gain(), n_);
        }
        update(wanted, timestep * dt);
        if (!plan.learns_after(timestep, dt)) settle();
    }

    // Saves an update for `drain`, which multiplies P by a block of states in one matrix product.
    void enqueue(const double* states, const double* wanted, double time) {
        start();
        if (rls_->count + int(queue_.size()) == rls_->block) drain();
        if (!queued_states_) queued_states_.reset(new Matrix(rls_->block, n_));
        double* row = (*queued_states_)[queue_.size()];
        for (Index i = 0; i < n_; i++) row[i] = states[i] * plan.inverse_scale;
        queue_.push_back({wanted, time});
    }

    void withdraw() { queue_.pop_back(); }

    void drain() {
        const Index size = queue_.size();
        if (size == 0) return;
        const View states = queued_states_->transposed();
        for (Index k = 0; k < n_; k += DEPTH) {
            const View part{states.data + k, states.row_stride, states.column_stride};
            const int depth = int(std::min<Index>(DEPTH, n_ - k));
            Product{rls_->next_gain(),
                    rls_->gains.stride,
                    size,
                    n_,
                    k ? 1.0 : 0.0,
                    1.0,
                    part,
                    rls_->base.view(k),
                    depth,
                    false}
                .run();
        }
        for (Index k = 0; k < size && healthy(); k++) {
            std::copy_n((*queued_states_)[k], n_, x_.begin());
            multiply();
            update(queue_[k].wanted, queue_[k].time);
        }
        queue_.clear();
    }

    // Brings the weights up to date with the deferred updates.
    void settle() {
        if (deferred_ == 0) return;
        const View gains = rls_->gains.view(rls_->count - deferred_);
        if (signs_) {
            settle_with_signs(gains.data);
        } else if (deferred_ > 1) {
            Product{weights_, m_, n_, m_, 1.0, -1.0, gains, steps_.view(), deferred_, false}.run();
        } else if (m_ == 1) {
            add_scaled(weights_, -steps_[0][0], gains.data, n_);
        } else {
            for (Index i = 0; i < n_; i++)
                add_scaled(weights_ + i * m_, -gains(0, i), steps_[0], m_);
        }
        deferred_ = 0;
    }

private:
    struct Queued {
        const double* wanted;
        double time;
    };

    static void decay(Decay by, Vector& r, Vector& h) {
        double *first = r.data(), *second = h.data();
        for (Index i = 0, n = r.size(); i < n; i++) by.apply(first[i], second[i]);
    }

    // P is allocated only when it is first needed.
    void start() {
        if (!rls_) rls_.reset(new Rls(plan));
    }

    void multiply() {
        if (m_ == 1) {
            z_[0] = dot(weights_, x_.data(), n_);
            return;
        }
        std::fill(z_.begin(), z_.end(), 0.0);
        for (Index i = 0; i < n_; i++) add_scaled(z_.data(), x_[i], weights_ + i * m_, m_);
    }

    // Feeds z with the rows of the weights, and with what the deferred updates would add to them.
    void deliver() {
        RowSum sum(z_.data(), z_rising_.data(), m_);
        for (Index neuron : fired_) sum.add(weights_ + neuron * m_, kick_.r, kick_.h);
        for (int k = 0; k < deferred_; k++) {
            const double* gain = rls_->gains[rls_->count - deferred_ + k];
            double share = 0;
            for (Index neuron : fired_) share -= gain[neuron];
            sum.add(steps_[k], share * kick_.r, share * kick_.h);
        }
        sum.finish();
    }

    // Adds to P x the rows of the neurons that have fired; after a fold, those of all neurons.
    void catch_up() {
        if (!px_is_current_) {
            std::fill(px_.begin(), px_.end(), 0.0);
            std::fill(px_rising_.begin(), px_rising_.end(), 0.0);
            fresh_ = x_;
            fresh_rising_ = x_rising_;
            px_is_current_ = true;
        }
        RowSum sum(px_.data(), px_rising_.data(), n_);
        for (Index i = 0; i < n_; i++)
            if (fresh_[i] != 0 || fresh_rising_[i] != 0) {
                sum.add(rls_->base[i], fresh_[i], fresh_rising_[i]);
                fresh_[i] = fresh_rising_[i] = 0;
            }
        sum.finish();
    }

    void update(const double* wanted, double time) {
        const double *gain = rls_->next_gain(), scale = rls_->update(x_.data());
        double* step = steps_[deferred_];
        for (Index k = 0; k < m_; k++) step[k] = scale * (z_[k] - wanted[k]);
        if (scale == 0 || !is_finite(dot(step, step, m_))) {
            *diverged_ = 1;
            deferred_ = 0;
            report_divergence(time);
            return;
        }
        if (plan.reads_spikes()) {
            add_scaled(z_.data(), -dot(gain, x_.data(), n_), step, m_);
            add_scaled(z_rising_.data(), -dot(gain, x_rising_.data(), n_), step, m_);
        }
        const bool full = rls_->count == rls_->block;
        if (++deferred_ == patience_ || full) settle();
        if (full) {
            rls_->fold();
            px_is_current_ = false;
        }
    }

    // A weight that would change its sign stops at zero. That is not linear, so z starts afresh.
    void settle_with_signs(const double* gain) {
        std::fill(z_.begin(), z_.end(), 0.0);
        std::fill(z_rising_.begin(), z_rising_.end(), 0.0);
        RowSum sum(z_.data(), z_rising_.data(), m_);
        const double* step = steps_[0];
        for (Index i = 0; i < n_; i++) {
            double* row = weights_ + i * m_;
            const double factor = gain[i], sign = signs_[i];
            for (Index j = 0, n = n_; j < n; j++) {
                const double moved = row[j] - factor * step[j];
                row[j] = moved * sign < 0 ? 0 : moved;
            }
            add_scaled(row + n_, -factor, step + n_, m_ - n_);
            sum.add(row, x_[i], x_rising_[i]);
        }
        sum.finish();
    }

    const Index n_, m_;
    const int patience_;
    double* const weights_;
    const double* const signs_;
    double* const diverged_;
    std::unique_ptr<Rls> rls_;

    Matrix steps_;  // the true weights are weights_ - gains' steps_, over the deferred rows
    int deferred_ = 0;

    Vector z_, z_rising_, x_, x_rising_;
    Vector fresh_, fresh_rising_;  // the part of x that px_ has yet to take in
    Vector px_, px_rising_;        // the base of P times x
    bool px_is_current_ = false;
    std::vector<Index> fired_;
    double dt_ = 0;
    Decay step_decay_{};
    Trace kick_{};

    std::unique_ptr<Matrix> queued_states_;
    std::vector<Queued> queue_;
};

// Room for a vector, where the kernels can reach it.
class Scratch {
public:
    explicit Scratch(Index size) : values_(size) {}
    double* data() { return values_.data(); }

private:
    Vector values_;
};

// to = plus - minus, where a missing `minus` counts as zero.
inline void subtract(double* to, const double* plus, const double* minus, Index n) {
    for (Index i = 0; i < n; i++) to[i] = plus[i] - (minus ? minus[i] : 0);
}

// to = start + first + second, where a missing `start` counts as zero.
inline void encode(Current to, const double* start, Encoded first, Encoded second, Index n) {
    constexpr Index CHUNK = 512;
    double total[CHUNK];
    for (Index i = 0; i < n; i += CHUNK) {
        const Index size = std::min(CHUNK, n - i);
        double* sum = to.as_double ? to.as_double + i : total;
        if (start)
            std::copy_n(start + i, size, sum);
        else
            std::fill_n(sum, size, 0.0);
        for (const Encoded& part : {first, second})
            for (int k = 0; k < part.count; k++)
                add_scaled(sum, part.values[k], part.encoders + k * n + i, size);
        if (to.as_float) std::copy_n(sum, size, to.as_float + i);
    }
}

}  // namespace online
}  // namespace brianeeg

#endif
