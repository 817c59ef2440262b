#include <cmath>
#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "models/likelihood.hpp"
#include "models/simulation.hpp"
#include "platform/memory.hpp"
#include "studies/mse/year_model.hpp"

namespace shoal::studies {
namespace {

/// What tells the parameters and the states of one year's problem in the next year's.
struct Names {
  struct Key {
    int part = 0;
    int year = 0;
    int place = 0;  ///< within those
    auto operator<=>(const Key&) const = default;
  };

  explicit Names(const models::Problem& problem) {
    for (const models::Parameter& parameter : problem.parameters) parameters.emplace(parameter.name, parameters.size());
    std::map<std::pair<int, int>, int> in_year;
    for (const models::State& state : problem.fixed_effects_only ? std::span<const models::State>() : problem.states)
      states.emplace(Key{state.part.number, state.year, in_year[{state.part.number, state.year}]++}, states.size());
  }

  std::map<std::string, int> parameters;
  std::map<Key, int> states;
};

models::Problem with_held(models::Problem problem, const MainFit& parent, const std::set<std::string>& held) {
  const Names of_parent(parent.problem);
  for (models::Parameter& parameter : problem.parameters) {
    if (!held.contains(parameter.name)) continue;
    parameter.start = parameter.second_start = parent.fit.parameters[of_parent.parameters.at(parameter.name)];
    parameter.bounds = {parameter.start, parameter.start};
    parameter.eased.clear();
  }
  return problem;
}

/// Where an entry of a symmetric matrix is among those of its lower triangle, row by row.
std::size_t in_triangle(std::size_t i, std::size_t j) { return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j; }

/// Empty for an empty matrix.
std::vector<float> triangle_of(std::span<const double> matrix, std::size_t size) {
  std::vector<float> triangle(matrix.empty() ? 0 : in_triangle(size, 0));
  for (std::size_t i = 0; i < size && !matrix.empty(); ++i)
    std::copy_n(&matrix[i * size], i + 1, &triangle[in_triangle(i, 0)]);
  return triangle;
}

class LikelihoodModel final : public YearModel {
 public:
  LikelihoodModel(const models::Model& model, const MainFit& parent, const LikelihoodModel* previous,
                  const models::FutureData& known, const LoopData& data)
      : parent_(parent),
        data_(data),
        model_(model.extended(known)),
        problem_(with_held(model_->declare(models::Gaps::kKeep), parent, data.held)),
        names_(problem_),
        task_(default_task(problem_)),
        start_states_(problem_.state_starts()) {
    const Names of_parent(parent.problem);
    const Names& earlier = previous != nullptr ? previous->names_ : of_parent;
    for (const models::Parameter& parameter : problem_.parameters)
      parameter_sources_.push_back(earlier.parameters.contains(parameter.name) ? earlier.parameters.at(parameter.name)
                                                                               : -1);
    learns_curvature_ = problem_.fixed_effects_only && names_.parameters.size() > of_parent.parameters.size();
    // A new year's states start as the year before's.
    state_sources_.resize(names_.states.size(), -1);
    for (const auto& [key, state] : names_.states) {
      const auto before = names_.states.find({key.part, key.year - 1, key.place});
      if (before != names_.states.end()) state_sources_[state] = state_sources_[before->second];
      if (earlier.states.contains(key)) state_sources_[state] = earlier.states.at(key);
    }
    if (parent.fit.converged()) add_parent_start(of_parent);
    task_.starts.insert(task_.starts.begin(), inference::Start(task_.starts[0]));
  }

  [[nodiscard]] const models::Problem& problem() const override { return problem_; }

  /// A lane's switches are its new measurements and then the starts of its states.
  void compile(const std::vector<models::Expr>& reported) override {
    inference::Generator generator(0, inference::Generator::Layout::kWhole);
    models::Measurements measurements = real_measurements(parent_.problem);
    for (const auto& [key, slot] : data_.slots) {
      if (measurements.contains(key) || key.year > problem_.advice->last_catch_year + kMostLead) continue;
      measurements[key] = slot.is_log ? exp(generator.input()) : generator.input();
      slots_.push_back(slot.index);
    }
    const models::EncodedData encoded = problem_.encode(problem_, measurements);
    inference::Density density =
        make_density(problem_, encoded.usable.empty() ? models::Switches::kNo : models::Switches::kAsData);
    set_data(encoded, density, generator);
    for (int state = 0; state < std::ssize(state_sources_); ++state) generator.set_start(state, generator.input());
    density.switch_count = generator.input_count();
    density.reported = reported;
    // Compiling is the peak of a long loop's memory, and needs only the graph.
    auto graph = std::move(problem_.graph);
    problem_ = {};
    const auto free_sources = [&] {
      constexpr int kManyNodes = 200'000;
      const bool is_large_graph = graph->size() > kManyNodes;
      graph.reset();
      generator.discard_expressions();
      if (is_large_graph) platform::keep_heap_small();
    };
    objective_ = compile_objective(density, {.generator = &generator, .free_sources = free_sources});
  }

  [[nodiscard]] bool is_large() const override {
    constexpr std::size_t kManyInstructions = 400'000;  // About 20 MB, with their machine code.
    return objective_.schedule.code.size() > kManyInstructions;
  }
  void release() override {
    objective_ = {};
    task_ = {};
  }
  [[nodiscard]] bool is_released() const override { return task_.starts.empty(); }

  void fit(std::span<LoopReplicate> replicates, double batches, Processors& processors,
           const Tell& tell) const override {
    for_each_on_threads(processors, {}, std::ssize(replicates), [&](std::int64_t job) { carry_over(replicates[job]); });
    const auto vary = [&](std::int64_t job, inference::FitTask& own) {
      const LoopReplicate& replicate = replicates[job];
      own.replicate = static_cast<std::uint32_t>(replicate.number);
      own.starts[0].parameters = replicate.parameters;
      if (learns_curvature_) carry_curvature(replicate, own.starts[0].inverse_hessian);
      own.switches.clear();
      for (const int slot : slots_) own.switches.push_back(replicate.measured[slot]);
      own.switches.insert(own.switches.end(), replicate.states.begin(), replicate.states.end());
    };
    inference::FitTask probe = task_;
    vary(0, probe);
    fit_batch(
        processors.runner_for(
            {objective_, start_states_, probe, std::ssize(replicates), {}, {"refits", batches * kEvaluationsInFit}}),
        objective_, start_states_, task_, {.states = !state_sources_.empty(), .learnt_curvature = learns_curvature_},
        std::ssize(replicates), vary, [&](std::int64_t job, const inference::Fit& found) {
          if (found.converged())
            std::tie(replicates[job].parameters, replicates[job].states) = std::tie(found.parameters, found.states);
          replicates[job].inverse_hessian = found.converged()
                                                ? triangle_of(found.learnt_inverse_hessian, found.parameters.size())
                                                : std::vector<float>();
          tell(job, static_cast<int>(found.status), found.values);
        });
  }

 private:
  /// Surveys can be ahead of the catch by no more than the longest lag.
  static constexpr int kMostLead = 20;

  void add_parent_start(const Names& of_parent) {
    const inference::Start fitted = refit_task(parent_).starts[0];
    inference::Start start{
        .parameters = task_.starts[0].parameters, .inverse_hessian = task_.starts[0].inverse_hessian, .is_near = true};
    const std::size_t size = start.parameters.size();
    std::vector<std::pair<std::size_t, std::size_t>> shared;
    for (const auto& [name, i] : names_.parameters) {
      if (of_parent.parameters.contains(name) && !task_.bounds[i].fixed())
        shared.emplace_back(i, of_parent.parameters.at(name));
    }
    for (const auto& [i, from_i] : shared) {
      start.parameters[i] = fitted.parameters[from_i];
      for (const auto& [j, from_j] : shared)
        start.inverse_hessian[i * size + j] = fitted.inverse_hessian[from_i * fitted.parameters.size() + from_j];
    }
    task_.starts.insert(task_.starts.begin(), std::move(start));
  }

  /// Where each year brings parameters of its own, the parent's curvature soon covers few of them. So a refit starts
  /// from what the replicate's last one learnt.
  void carry_curvature(const LoopReplicate& replicate, std::vector<double>& inverse) const {
    inverse = task_.starts[0].inverse_hessian;
    if (replicate.inverse_hessian.empty()) return;
    const std::size_t size = parameter_sources_.size();
    std::vector<std::pair<std::size_t, std::size_t>> carried;
    for (std::size_t i = 0; i < size; ++i) {
      const int source = parameter_sources_[i];
      // One that was held has learnt nothing.
      if (source >= 0 && replicate.inverse_hessian[in_triangle(source, source)] > 0.0F) carried.emplace_back(i, source);
    }
    for (const auto& [i, from_i] : carried) {
      for (std::size_t j = 0; j < size; ++j) inverse[i * size + j] = inverse[j * size + i] = 0.0;
    }
    for (const auto& [i, from_i] : carried) {
      for (const auto& [j, from_j] : carried)
        inverse[i * size + j] = replicate.inverse_hessian[in_triangle(from_i, from_j)];
    }
  }

  /// Turns the replicate's last estimates into starts for this year.
  void carry_over(LoopReplicate& replicate) const {
    constexpr double kLongestFall = 1.5;
    const bool is_first = replicate.parameters.empty();
    std::vector<double> parameters = task_.starts[0].parameters;
    for (std::size_t i = 0; i < parameters.size() && !is_first; ++i) {
      // An sd that has run towards zero has no gradient left to bring it back.
      if (parameter_sources_[i] < 0 || (std::isfinite(task_.bounds[i].lower) &&
                                        replicate.parameters[parameter_sources_[i]] < parameters[i] - kLongestFall))
        continue;
      parameters[i] = replicate.parameters[parameter_sources_[i]];
    }
    const std::vector<double>& earlier = is_first ? parent_.fit.states : replicate.states;
    std::vector<double> states;
    for (const int source : state_sources_)
      states.push_back(source >= 0 && std::isfinite(earlier[source]) ? earlier[source] : start_states_[states.size()]);
    replicate.parameters = std::move(parameters);
    replicate.states = std::move(states);
  }

  const MainFit& parent_;
  const LoopData& data_;
  std::unique_ptr<models::Model> model_;
  models::Problem problem_;
  Names names_;
  inference::FitTask task_;
  std::vector<double> start_states_;
  std::vector<int> parameter_sources_, state_sources_, slots_;
  bool learns_curvature_ = false;
  inference::Objective objective_;
};

}  // namespace

std::unique_ptr<YearModel> likelihood_model(const models::Model& model, const MainFit& parent,
                                            const YearModel* previous, const models::FutureData& known,
                                            const LoopData& data) {
  return std::make_unique<LikelihoodModel>(model, parent, static_cast<const LikelihoodModel*>(previous), known, data);
}

}  // namespace shoal::studies
