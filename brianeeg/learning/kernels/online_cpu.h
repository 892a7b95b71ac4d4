// Weights that learn online, on the CPU. The twin of learning/learners.py.
#ifndef BRIANEEG_ONLINE_CPU_H
#define BRIANEEG_ONLINE_CPU_H

#include <memory>
#include <vector>

#include "online_matrix.h"
#include "online_plan.h"
#include "online_rls.h"
#include "online_spikes.h"
#include "online_steps.h"

namespace brianeeg {
namespace online {

// Keeps z = W' x up to date for one run, where x is filtered spikes or values, and trains W.
//
// Nothing is multiplied by filtered spikes. Both z and P x are linear in the spikes, so they follow
// the spikes' own filter, fed with a row of W or of P whenever a neuron fires. Spikes through any
// filter but the first count as values, and are filtered on every step.
//
// Changes to W wait in one of two forms. With few outputs and few values they stay mixes of the
// spreads until the block ends. Otherwise each gain is formed, and `patience` of them gather.
class Learner {
public:
    const Plan plan;

    // `signs` holds the sign that each neuron's weights onto the first n columns must keep.
    Learner(const double* numbers, const State& state, const Values& values, const double* signs)
        : plan(read_plan(numbers, *state.p0, *state.forgetting)),
          n_(Index(plan.n_inputs)),
          m_(Index(plan.n_columns)),
          patience_(int(plan.patience)),
          state_(state),
          weights_(state.weights),
          signs_(signs),
          gains_(patience_, n_),
          steps_(patience_, m_),
          overlaps_(DEPTH),
          z_(m_),
          z_rising_(m_),
          z_with_values_(m_),
          x_(n_),
          x_rising_(n_) {
        for (std::size_t k = 0; k < plan.parts.size(); k++) {
            const Part& part = plan.parts[k];
            double* trace = state.traces + part.offset;
            if (plan.follows_filter(part)) {
                std::copy_n(trace, part.size, &x_[part.offset]);
                std::copy_n(trace + n_, part.size, &x_rising_[part.offset]);
            } else if (part.filter) {
                dense_.push_back({part, trace, part.filter.decay_over(plan.clock_dt)});
            } else {
                dense_.push_back({part, values[k], {}});
            }
        }
        if (!plan.reads_spikes()) return;
        Index n_values = 0;
        for (const Dense& each : dense_) n_values += each.part.size;
        keeps_mixes_ = m_ <= 128 && n_values <= 32 && !signs_ && !plan.weights_are_watched &&
                       !plan.weights_may_change;
        step_decay_ = plan.filter.decay_over(plan.clock_dt);
        kick_ = plan.filter.after_spike(0);
        restart_z();
    }

    const double* z() const { return dense_.empty() ? z_.data() : z_with_values_.data(); }

    bool healthy() const { return *state_.diverged == 0; }

    // Brings z up to date.
    void read(std::int64_t timestep) {
        if (plan.resets_at(timestep)) empty_filters();
        if (plan.weights_may_change && plan.reads_spikes()) {
            advance();
            restart_z();
        }
        if (dense_.empty()) return;
        z_with_values_ = z_;
        for (const Dense& each : dense_) add_to_z(each.values, each.part);
        if (changes_ && changes_->are_pending()) add_changes(overlaps_of_values(), z_with_values_);
    }

    // Moves z towards `wanted`.
    BRIANEEG_APART void learn(const double* wanted, double time) {
        if (!healthy()) return;
        start();
        if (!plan.reads_spikes()) {
            gather(x_.data());
            symmetric_times(rls_->base, x_.data(), (*spreads_)[0], n_);
            if (find_steps(update((*spreads_)[0]), wanted, time)) defer_gain();
        } else {
            learn_from_spikes(wanted, time);
        }
        fold_if_full();
    }

    // Goes on to the next step.
    void tick() {
        if (!plan.reads_spikes()) return;
        decay_all(step_decay_, z_.data(), z_rising_.data(), m_);
        if (++behind_ > plan.steps_per_update && behind_ > MOST_BEHIND) advance();
        for (const Dense& each : dense_) {
            double* trace = state_.traces + each.part.offset;
            for (Index i = 0; each.part.filter && i < each.part.size; i++)
                each.step_decay.apply(trace[i], trace[n_ + i]);
        }
    }

    // Takes in spikes, after `tick`: they enter the filter on the step after their own.
    void collect(const Part& part, const std::int32_t* spikes, const std::int32_t* n_spikes) {
        fired_.clear();
        for (int k = 0; k < *n_spikes; k++) {
            const Index neuron = spikes[k] - part.first_neuron;
            if (neuron >= 0 && neuron < part.size) fired_.push_back(part.offset + neuron);
        }
        if (fired_.empty()) return;
        if (plan.follows_filter(part)) {
            deliver();
            for (Index input : fired_) since_.push_back({input, behind_});
            return;
        }
        const Trace kick = part.filter.after_spike(0);
        for (Index input : fired_) {
            state_.traces[input] += kick.r;
            state_.traces[n_ + input] += kick.h;
        }
    }

    // Leaves all state in Brian2's arrays.
    void finish() {
        settle();
        if (plan.reads_spikes()) advance();
        for (const Part& part : plan.parts)
            if (plan.follows_filter(part)) {
                std::copy_n(&x_[part.offset], part.size, state_.traces + part.offset);
                std::copy_n(&x_rising_[part.offset], part.size, state_.traces + n_ + part.offset);
            }
        if (!rls_) return;
        if (state_.p)
            rls_->save(state_.p);
        else
            holder_of<std::unique_ptr<Rls>>(state_) = std::move(rls_);
    }

    // Saves an update for `drain`, which multiplies P by a block of states in one matrix product.
    void enqueue(const double* wanted, double time) {
        start();
        if (rls_->count + int(queue_.size()) == rls_->block) drain();
        if (!queued_states_) queued_states_.reset(new Matrix(rls_->block, n_));
        gather((*queued_states_)[queue_.size()]);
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
            const double keep = k ? 1 : 0;
            const View rows = rls_->base.view(k);
            Product{(*spreads_)[0], spreads_->stride, size, n_, keep, 1.0, part, rows, depth}.run();
        }
        for (Index k = 0; k < size && healthy(); k++) {
            std::copy_n((*queued_states_)[k], n_, x_.begin());
            const double scale = update((*spreads_)[k]);
            std::fill(z_with_values_.begin(), z_with_values_.end(), 0.0);
            add_to_z(x_.data(), {0, n_, 0, {}, 1.0});
            add_changes(overlaps_.data(), z_with_values_);
            if (find_steps(scale, queue_[k].wanted, queue_[k].time)) changes_->add(steps_[0]);
        }
        queue_.clear();
        settle();
        fold_if_full();
    }

    // Brings the weights up to date with the deferred updates.
    BRIANEEG_APART void settle() {
        if (changes_) changes_->apply(weights_);
        if (deferred_ == 0) return;
        const View gains = gains_.view();
        if (signs_) {
            settle_with_signs(gains.data);
        } else if (deferred_ > 1) {
            Product{weights_, m_, n_, m_, 1.0, -1.0, gains, steps_.view(), deferred_}.run();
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

    // A part whose values are read on every step.
    struct Dense {
        Part part;
        const double* values;
        Decay step_decay;
    };

    struct Spike {
        Index input;
        std::int64_t step;  // counted as behind_ is
    };

    // Steps by which x may fall behind while no update needs it.
    static constexpr int MOST_BEHIND = 256;

    // P is touched only when it is first needed.
    void start() {
        if (rls_) return;
        const int block = int(plan.block);
        if (!state_.p) rls_ = std::move(holder_of<std::unique_ptr<Rls>>(state_));
        if (!*state_.has_p) rls_.reset();
        if (!rls_) rls_.reset(new Rls(n_, block, plan.p0, plan.forgetting, plan.ceiling));
        rls_->ceiling = plan.ceiling;
        if (*state_.has_p && state_.p) rls_->load(state_.p);
        *state_.has_p = 1;
        if (keeps_mixes_ || plan.in_blocks) changes_.reset(new WeightChanges(*rls_, m_));
        if (plan.reads_spikes())
            tracker_.reset(new Tracker(*rls_));
        else
            spreads_.reset(new Matrix(plan.in_blocks ? block : 1, n_));
    }

    void gather(double* x) const {
        for (const Dense& each : dense_) {
            double* to = x + each.part.offset;
            const double *from = each.values, factor = each.part.factor;
            for (Index i = 0, n = each.part.size; i < n; i++) to[i] = from[i] * factor;
        }
    }

    void add_to_z(const double* values, const Part& part) {
        const double* rows = weights_ + part.offset * m_;
        if (m_ == 1) {
            z_with_values_[0] += part.factor * dot(rows, values, part.size);
            return;
        }
        for (Index i = 0; i < part.size; i++)
            add_scaled(z_with_values_.data(), part.factor * values[i], rows + i * m_, m_);
    }

    // Computes the spikes' share of z from x, which must not be behind.
    void restart_z() {
        settle();
        std::fill(z_.begin(), z_.end(), 0.0);
        std::fill(z_rising_.begin(), z_rising_.end(), 0.0);
        RowSum sum(z_.data(), z_rising_.data(), m_);
        for (const Part& part : plan.parts)
            for (Index k = 0, i = part.offset; plan.follows_filter(part) && k < part.size; k++, i++)
                if (x_[i] || x_rising_[i]) sum.add(weights_ + i * m_, x_[i], x_rising_[i]);
        sum.finish();
    }

    void empty_filters() {
        for (Vector* trace : {&x_, &x_rising_, &z_, &z_rising_})
            std::fill(trace->begin(), trace->end(), 0.0);
        std::fill_n(state_.traces, 2 * n_, 0.0);
        since_.clear();
        if (tracker_) tracker_->forget();
    }

    // Brings x to the present, from the spikes that have come since it was last needed.
    BRIANEEG_APART void advance() {
        const Decay meanwhile = plan.filter.decay_over(behind_ * plan.clock_dt);
        decay_all(meanwhile, x_.data(), x_rising_.data(), n_);
        if (tracker_) tracker_->decay(meanwhile);
        Trace now{};
        std::int64_t step = -1;
        for (const Spike& spike : since_) {
            if (spike.step != step)
                now = plan.filter.after_spike((behind_ - (step = spike.step)) * plan.clock_dt);
            add_to_x(spike.input, now);
        }
        since_.clear();
        behind_ = 0;
    }

    // Puts the present values among the filtered spikes in x, each at the cost of a row of P.
    void take_values() {
        for (const Dense& each : dense_)
            for (Index k = 0, i = each.part.offset; k < each.part.size; k++, i++)
                add_to_x(i, {each.values[k] * each.part.factor - x_[i], 0});
    }

    void add_to_x(Index i, Trace more) {
        x_[i] += more.r;
        x_rising_[i] += more.h;
        if (tracker_) tracker_->add(i, more);
    }

    // The products of the spreads with the values alone.
    const double* overlaps_of_values() {
        std::fill_n(overlaps_.begin(), rls_->count, 0.0);
        for (const Dense& each : dense_)
            for (Index k = 0; k < each.part.size; k++)
                add_scaled(overlaps_.data(), each.values[k] * each.part.factor,
                           tracker_->column(each.part.offset + k), rls_->count);
        return overlaps_.data();
    }

    void add_changes(const double* overlaps, Vector& z) const {
        for (Index c = 0; c < m_; c++) z[c] += changes_->at(overlaps, c);
    }

    // Feeds z with the rows of the weights, and with what the deferred updates would add to them.
    void deliver() {
        RowSum sum(z_.data(), z_rising_.data(), m_);
        for (Index neuron : fired_) sum.add(weights_ + neuron * m_, kick_.r, kick_.h);
        for (int k = 0; k < deferred_; k++) {
            double share = 0;
            for (Index neuron : fired_) share -= gains_[k][neuron];
            sum.add(steps_[k], share * kick_.r, share * kick_.h);
        }
        sum.finish();
        if (!changes_ || !changes_->are_pending()) return;
        std::fill_n(overlaps_.begin(), rls_->count, 0.0);
        for (Index neuron : fired_)
            add_scaled(overlaps_.data(), 1, tracker_->column(neuron), rls_->count);
        for (Index c = 0; c < m_; c++) {
            const double change = changes_->at(overlaps_.data(), c);
            z_[c] += change * kick_.r;
            z_rising_[c] += change * kick_.h;
        }
    }

    void learn_from_spikes(const double* wanted, double time) {
        advance();
        take_values();
        const Tracker::Update made = tracker_->update(x_.data(), x_rising_.data());
        if (!find_steps(made.scale, wanted, time)) return;
        const double of_values = dot(rls_->mix(), overlaps_of_values(), rls_->count);
        add_scaled(z_.data(), of_values - made.overlap.r, steps_[deferred_], m_);
        add_scaled(z_rising_.data(), -made.overlap.h, steps_[deferred_], m_);
        if (changes_)
            changes_->add(steps_[0]);
        else
            defer_gain();
    }

    // Updates P for a state without spikes, given the base times x.
    double update(const double* spread) {
        rls_->spreads.times(x_.data(), rls_->count, overlaps_.data());
        overlaps_[rls_->count] = dot(spread, x_.data(), n_);
        return rls_->update(spread, overlaps_.data());
    }

    // The weights are to fall by outer(gain, steps_[deferred_]). False means divergence.
    bool find_steps(double scale, const double* wanted, double time) {
        double* step = steps_[deferred_];
        for (Index k = 0; k < m_; k++) step[k] = scale * (z()[k] - wanted[k]);
        if (scale != 0 && is_finite(dot(step, step, m_))) return true;
        *state_.diverged = 1;
        deferred_ = 0;
        report_divergence(time);
        return false;
    }

    void defer_gain() {
        rls_->last_gain(gains_[deferred_]);
        if (++deferred_ == patience_) settle();
    }

    void fold_if_full() {
        if (rls_->count < rls_->block) return;
        settle();
        if (tracker_)
            tracker_->fold();
        else
            rls_->fold();
    }

    // A weight that would change its sign stops at zero. That is not linear, so z starts afresh.
    void settle_with_signs(const double* gain) {
        std::fill(z_.begin(), z_.end(), 0.0);
        std::fill(z_rising_.begin(), z_rising_.end(), 0.0);
        RowSum sum(z_.data(), z_rising_.data(), m_);
        const double* step = steps_[0];
        double along = 0, squares = 0;
        for (Index i = 0; i < n_; i++) {
            along += x_[i] * gain[i];
            squares += x_[i] * x_[i];
        }
        const double size = squares > 0 ? along / squares : 0;
        for (Index i = 0; i < n_; i++) {
            double* row = weights_ + i * m_;
            const double factor = plan.follows_gradient ? size * x_[i] : gain[i], sign = signs_[i];
            for (Index j = 0, n = n_; j < n; j++) {
                const double moved = row[j] - factor * step[j];
                row[j] = moved * sign < 0 ? 0 : moved;
            }
            add_scaled(row + n_, -gain[i], step + n_, m_ - n_);
            sum.add(row, x_[i], x_rising_[i]);
        }
        sum.finish();
    }

    const Index n_, m_;
    const int patience_;
    const State state_;
    double* const weights_;
    const double* const signs_;
    std::unique_ptr<Rls> rls_;
    std::unique_ptr<Tracker> tracker_;
    std::unique_ptr<WeightChanges> changes_;
    bool keeps_mixes_ = false;
    Matrix gains_, steps_;  // the weights are weights_ - gains_' steps_, over the deferred rows
    int deferred_ = 0;
    Vector overlaps_;

    Vector z_, z_rising_;  // the share of the spikes that follow the plan's filter
    Vector z_with_values_;
    Vector x_, x_rising_;  // as they were behind_ steps ago
    std::vector<Index> fired_;
    std::int64_t behind_ = 0;
    std::vector<Spike> since_;
    std::vector<Dense> dense_;
    Decay step_decay_{};
    Trace kick_{};

    std::unique_ptr<Matrix> queued_states_, spreads_;
    std::vector<Queued> queue_;
};

}  // namespace online
}  // namespace brianeeg

#endif
