// What RLSReadout and FullFORCE do on each step, on a CPU or a GPU. The twin of learning/steps.py.
#ifndef BRIANEEG_ONLINE_LEARNING_H
#define BRIANEEG_ONLINE_LEARNING_H

#if defined(__CUDACC__) || defined(BRIANEEG_EMULATE_CUDA)
#include "online_gpu.cu"
#else
#include "online_cpu.h"
#endif

namespace brianeeg {

class ReadoutSteps {
public:
    ReadoutSteps(const double* plan, double* weights, double* diverged, const double* target,
                 double* output, double* error, const double* states, const double* encoders,
                 online::Current feedback)
        : learner_(plan, weights, nullptr, diverged),
          target_(target),
          states_(states),
          encoders_(encoders),
          output_(output),
          error_(error),
          feedback_(feedback) {}

    bool step(std::int64_t timestep, double dt) {
        const online::Plan& plan = learner_.plan;
        const double* wanted = plan.target.row(target_, timestep, dt);
        const int n_outputs = int(plan.n_columns);
        if (states_) learner_.read(states_);
        online::subtract(output_, learner_.z(), nullptr, n_outputs);
        online::subtract(error_, learner_.z(), wanted, n_outputs);
        if (feedback_)
            online::encode(feedback_, nullptr, {encoders_, output_, n_outputs}, {},
                           int(plan.n_inputs));
        if (plan.learns_at(timestep, dt)) learner_.learn(wanted, timestep, dt);
        return learner_.healthy();
    }

    bool collect(std::int64_t timestep, double dt, const std::int32_t* spikes,
                 const std::int32_t* n_spikes) {
        learner_.collect(timestep, dt, spikes, n_spikes);
        return true;
    }

    void finish() { learner_.settle(); }

#ifdef BRIANEEG_ONLINE_CPU_H
    // For a state variable, while nothing reads the output: updates can then wait for a block.
    bool step_unseen(std::int64_t timestep, double dt) {
        const online::Plan& plan = learner_.plan;
        if (plan.learns_at(timestep, dt))
            learner_.enqueue(states_, plan.target.row(target_, timestep, dt), timestep * dt);
        last_timestep_ = timestep;
        last_dt_ = dt;
        return learner_.healthy();
    }

    // Repeats the last step in full, which leaves the output as `step` would have.
    void finish_unseen() {
        if (last_dt_ == 0) return;
        if (learner_.plan.learns_at(last_timestep_, last_dt_)) learner_.withdraw();
        learner_.drain();
        step(last_timestep_, last_dt_);
        last_dt_ = 0;
    }
#endif

private:
    online::Learner learner_;
    const double *target_, *states_, *encoders_;
    double *output_, *error_;
    online::Current feedback_;
    std::int64_t last_timestep_ = 0;
    double last_dt_ = 0;
};

// The learner's first n columns are the student's learnt currents, and the rest its outputs.
class FullForceSteps {
public:
    FullForceSteps(const double* plan, double* weights, double* diverged, const double* target,
                   double* output, double* error, const double* signs, const double* encoders,
                   const double* hint, const double* hint_encoders, online::Current student_input,
                   online::Current teacher_input, const double* student_synaptic,
                   const double* teacher_synaptic)
        : learner_(plan, weights, signs, diverged),
          wanted_(int(learner_.plan.n_columns)),
          target_(target),
          encoders_(encoders),
          hint_(hint),
          hint_encoders_(hint_encoders),
          student_synaptic_(student_synaptic),
          teacher_synaptic_(teacher_synaptic),
          output_(output),
          error_(error),
          student_input_(student_input),
          teacher_input_(teacher_input) {}

    bool step(std::int64_t timestep, double dt) {
        const online::Plan& plan = learner_.plan;
        const int n = int(plan.n_inputs), n_outputs = int(plan.target.columns);
        const online::Encoded target{encoders_, plan.target.row(target_, timestep, dt), n_outputs};
        online::Encoded hint{};
        if (hint_)
            hint = {hint_encoders_, plan.hint.row(hint_, timestep, dt), int(plan.hint.columns)};

        online::subtract(output_, learner_.z() + n, nullptr, n_outputs);
        online::subtract(error_, learner_.z() + n, target.values, n_outputs);
        online::encode(student_input_, learner_.z(), hint, {}, n);
        if (teacher_input_) online::encode(teacher_input_, nullptr, target, hint, n);
        if (plan.learns_at(timestep, dt)) {
            double* wanted = wanted_.data();
            online::encode(wanted, teacher_synaptic_, target, {}, n);
            online::subtract(wanted, wanted, student_synaptic_, n);
            online::subtract(wanted + n, target.values, nullptr, n_outputs);
            learner_.learn(wanted, timestep, dt);
        }
        return learner_.healthy();
    }

    bool collect(std::int64_t timestep, double dt, const std::int32_t* spikes,
                 const std::int32_t* n_spikes) {
        learner_.collect(timestep, dt, spikes, n_spikes);
        return true;
    }

    void finish() { learner_.settle(); }

private:
    online::Learner learner_;
    online::Scratch wanted_;
    const double *target_, *encoders_, *hint_, *hint_encoders_;
    const double *student_synaptic_, *teacher_synaptic_;
    double *output_, *error_;
    online::Current student_input_, teacher_input_;
};

}  // namespace brianeeg

#endif
