#include <algorithm>

#include "io/limits.hpp"
#include "models/custom/declaration.hpp"

namespace shoal::models::custom {

void VariateList::add(const Joint& joint, const std::vector<std::size_t>& places, std::vector<Variate> marginals) {
  if (places.empty()) return;
  Densities& densities = declaration_.fitted->densities;
  const auto first = static_cast<int>(variates.size());
  const auto count = static_cast<int>(places.size());
  const Correlation within = joint.is_sample() ? independent(count) : densities.correlation(joint, places);
  const io::Span before = std::exchange(latest_[joint.series], {first, first + count - 1});
  for (int i = 0; i < count; ++i) {
    const Member& member = joint.members[places[i]];
    Regression own{{}, within[i].residual_sd};
    for (const auto& [earlier, weight] : within[i].on_earlier) own.on_earlier.emplace_back(first + earlier, weight);
    const std::optional<Expr> one_year = joint.is_sample() ? std::nullopt : densities.year_correlation(member);
    if (one_year && !before.empty()) {
      if (before.count() != count || members[before.first + i]->age() != member.age()) {
        declaration_.model.refuse_in(
            *member.instance, joint.distribution(),
            "correlation by both year and age needs the same ages in every year. Give it them.");
      }
      const Expr rho = correlation_over(*one_year, member.year() - members[before.first + i]->year());
      own.on_earlier.emplace_back(before.first + i, rho);
      for (const auto& [earlier, weight] : within[i].on_earlier)
        own.on_earlier.emplace_back(before.first + earlier, -(rho * weight));
      own.residual_sd *= sqrt(1.0 - square(rho));
    }
    correlation.push_back(std::move(own));
    members.push_back(&member);
    variates.push_back(std::move(marginals[i]));
  }
}

void VariateList::finish(const std::vector<int>& order) {
  // A draw may take this many streams, which lie 1024 apart.
  constexpr int kStreamsOfDraw = 128;
  constexpr int kStride = 1024;
  Problem& problem = declaration_.problem;
  std::vector<int> new_position(order.size());
  for (int i = 0; i < std::ssize(order); ++i) new_position[order[i]] = i;
  std::vector<Variate> marginals;
  Correlation sorted;
  std::map<std::pair<int, int>, int> counts;
  for (const int position : order) {
    Variate& variate = marginals.emplace_back(variates[position]);
    const int number = counts[{variate.component, variate.year}]++;
    variate.step = number % kStride + number / kStride * kStride * kStreamsOfDraw - variate.age;
    for (auto& [earlier, weight] : sorted.emplace_back(correlation[position]).on_earlier)
      earlier = new_position[earlier];
    const Member& member = *declaration_.members.emplace_back(members[position]);
    if (variate.is_normal())
      declaration_.fitted->errors[{member.array->name, member.index}] = variate.error() / variate.sd;
  }
  const std::size_t first = problem.variates.size();
  add_correlated(problem, marginals, sorted);
  for (std::size_t i = first + 1; i < problem.variates.size(); ++i) {
    const Variate& previous = problem.variates[i - 1];
    if (previous.family != Family::kSampleClass || previous.is_determined()) continue;
    problem.variates[i].regression = previous.regression;
    problem.variates[i].regression.emplace_back(static_cast<int>(i) - 1, 1.0);
  }
}

int component_of(Declaration& declaration, const Member& member, DataScale scale) {
  constexpr std::size_t kMostComponents = std::size_t{10} * io::kMaxFleets;
  const Array& array = *member.array;
  const std::string name = series_name(declaration.model.setup().texts, array.name, array.axes, member.index);
  std::vector<Component>& components = declaration.problem.components;
  const auto found = std::ranges::find(components, name, &Component::name);
  const auto refuse = [&](std::string_view problem) {
    declaration.model.refuse_in(*member.instance, member.instance->left(), problem);
  };
  if (found != components.end() && found->scale != scale)
    refuse(fmt::format("'{}' has densities on two scales. Give its parts two names in [data].", name));
  if (found != components.end()) return static_cast<int>(found - components.begin());
  if (components.size() == kMostComponents)
    refuse(fmt::format("there are over {} series of states and data, the limit. Use fewer labels.", kMostComponents));
  return declaration.problem.add_component({.name = name,
                                            .is_fleet = !member.is_state(),
                                            .is_catch = !member.is_state() && is_of_fishery(array.name),
                                            .scale = scale});
}

}  // namespace shoal::models::custom
