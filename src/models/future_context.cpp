#include "models/future_context.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace shoal::models {

namespace {

/// By Process. A change of name changes what a seed gives.
constexpr std::array<std::string_view, 6> kProcessNames{"recruitment", "survival",       "fishing mortality",
                                                        "biomass",     "implementation", "shortcut"};

int purpose_from(std::string_view name) {
  constexpr std::uint32_t kFirstPurpose = 4096;
  std::uint32_t hash = 2166136261U;  // FNV-1a.
  for (const char letter : name) hash = (hash ^ static_cast<unsigned char>(letter)) * 16777619U;
  return static_cast<int>(kFirstPurpose + (hash >> 3U));
}

}  // namespace

int purpose_of(Process process) { return purpose_from(kProcessNames[static_cast<int>(process)]); }

int purpose_of(FleetNoise fleet) {
  int purpose = purpose_from(fleet.name);
  while (std::ranges::count(kProcessNames, purpose, purpose_from) > 0) ++purpose;
  return purpose;
}

Expr mean_of(std::span<const Expr> values) {
  return std::accumulate(values.begin(), values.end(), Expr()) / static_cast<double>(values.size());
}

int FutureContext::source_of(Expr fitted) {
  const auto next = static_cast<int>(sources_.size());
  const int source = fitted.is_number() ? next : known_.try_emplace(fitted.id(), next).first->second;
  if (source == next) {
    sources_.push_back(fitted);
    inputs_.push_back(generator.input());
  }
  return source;
}

Expr FutureContext::drawn(Expr fitted) {
  if (fitted.is_number()) return fitted;
  const int source = source_of(fitted);
  return inputs_[source];
}

std::vector<Expr> FutureContext::derived(const std::vector<Expr>& fitted, int count, Derivation derive,
                                         bool from_estimates) {
  if (from_estimates && estimate_) {
    std::vector<double> values;
    for (const Expr& one : fitted) values.push_back(estimated(one).number());
    values = derive(values);
    return {values.begin(), values.end()};
  }
  Derived own{.derive = std::move(derive)};
  for (const Expr& one : fitted) own.sources.push_back(source_of(one));
  own.first_input = generator.input_count();
  derived_.push_back(std::move(own));
  std::vector<Expr> results(count);
  for (Expr& result : results) result = generator.input();
  return results;
}

Expr FutureContext::pick(Process process, int year, std::span<const Expr> pool) {
  if (!noisy_) return mean_of(pool);
  // A staircase in a uniform number, since a lane cannot look up cells by its own values.
  const Expr share = generator.uniform({purpose_of(process), year, 0});
  Expr picked = 0.5 * (pool.front() + pool.back());
  for (std::size_t i = 1; i < pool.size(); ++i) {
    picked += sign(share - static_cast<double>(i) / static_cast<double>(pool.size())) * (0.5 * (pool[i] - pool[i - 1]));
  }
  return picked;
}

void FutureContext::fill(std::span<const double> values, std::span<double> row) const {
  for (std::size_t i = 0; i < inputs_.size(); ++i) row[inputs_[i].node().index] = values[i];
  for (const Derived& own : derived_) {
    std::vector<double> arguments;
    for (const int source : own.sources) arguments.push_back(values[source]);
    const std::vector<double> results = own.derive(arguments);
    std::copy(results.begin(), results.end(), row.begin() + own.first_input);
  }
}

}  // namespace shoal::models
