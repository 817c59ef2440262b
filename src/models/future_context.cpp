#include "models/future_context.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "inference/joint_normal.hpp"

namespace shoal::models {

namespace {

/// By Process. A change of name changes what a seed gives.
constexpr std::array<std::string_view, 14> kProcessNames{"recruitment",         "survival",
                                                         "fishing mortality",   "biomass",
                                                         "implementation",      "shortcut",
                                                         "stock-recruit curve", "recruitment regime",
                                                         "year of biology",     "year of selectivity",
                                                         "catch reporting",     "error in F",
                                                         "error in stock",      "shares of components"};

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

double DrawNoise::normal(int index) const {
  return inference::normal_draw(seed, draw + 1, {purpose_of(Process::kCurve), 0, index});
}

double DrawNoise::uniform(int index) const {
  return inference::uniform_draw(seed, draw + 1, {purpose_of(Process::kCurve), 1, index});
}

Expr weighted_sum(std::span<const Expr> weights, std::span<const Expr> values) {
  return std::inner_product(weights.begin(), weights.end(), values.begin(), Expr());
}

Expr mean_of(std::span<const Expr> values) {
  return std::accumulate(values.begin(), values.end(), Expr()) / static_cast<double>(values.size());
}

int FutureContext::source_of(Expr fitted) {
  const auto next = static_cast<int>(sources_.size());
  const int source = fitted.is_number() ? next : known_.try_emplace(fitted.id(), next).first->second;
  if (source == next) {
    sources_.push_back(fitted);
    input_places_.push_back(generator.input_count());
    inputs_.push_back(generator.input());
  }
  return source;
}

Expr FutureContext::drawn(Expr fitted) {
  if (fitted.is_number()) return fitted;
  const int source = source_of(fitted);
  return inputs_[source];
}

std::vector<Expr> FutureContext::derived(std::vector<Expr> fitted, Derivation derivation) {
  derivation.is_random = derivation.is_random && noisy_;
  std::vector<double> values;
  for (Expr& one : derivation.from_estimates&& estimate_ ? fitted : std::span<Expr>())
    values.push_back((one = estimated(one)).number());
  if (!values.empty() && !derivation.is_random) {
    values = derivation.compute(values, {});
    return {values.begin(), values.end()};
  }
  std::vector<Expr> results(derivation.count);
  Derived& own = derived_.emplace_back(Derived{.derivation = std::move(derivation)});
  for (const Expr& one : fitted) own.sources.push_back(source_of(one));
  own.first_input = generator.input_count();
  for (Expr& result : results) result = generator.input();
  return results;
}

bool FutureContext::has_random_derivation() const {
  return std::ranges::any_of(derived_, [](const Derived& one) { return one.derivation.is_random; });
}

Expr FutureContext::draw(inference::Generator::Stream stream, bool is_uniform) {
  constexpr int kIndicesOfOne = 1024;  // Above any age, bin or step.
  stream.index += kIndicesOfOne * ((forecast + 1) / 2);
  const auto [found, is_new] = draws_.try_emplace({stream.purpose, stream.year, stream.index, is_uniform});
  if (is_new) found->second = is_uniform ? generator.uniform(stream) : generator.noise(stream, 0.0);
  return forecast > 0 && forecast % 2 == 0 ? (is_uniform ? 1.0 : 0.0) - found->second : found->second;
}

// A staircase in a uniform number, since a lane cannot look up cells by its own values.
std::vector<Expr> FutureContext::choose(Process process, int year, std::span<const double> shares, int index) {
  if (!noisy() || shares.size() == 1) return {shares.begin(), shares.end()};
  const Expr uniform = draw({purpose_of(process), year, index}, true);
  std::vector<Expr> picked{1.0};
  double below = 0.0;
  for (const double share : shares.first(shares.size() - 1)) {
    const Expr is_above = step(uniform - (below += share));
    picked.back() -= is_above;
    picked.push_back(is_above);
  }
  return picked;
}

Expr FutureContext::pick(Process process, int year, std::span<const Expr> pool) {
  return weighted_sum(choose(process, year, std::vector(pool.size(), 1.0 / static_cast<double>(pool.size()))), pool);
}

void FutureContext::fill(std::span<const double> values, std::span<double> row,
                         std::optional<std::int64_t> draw) const {
  for (std::size_t i = 0; i < inputs_.size(); ++i) row[input_places_[i]] = values[i];
  for (const Derived& own : derived_) {
    std::vector<double> arguments;
    for (const int source : own.sources) arguments.push_back(values[source]);
    const std::vector<double> results = own.derivation.compute(
        arguments, draw && own.derivation.is_random ? std::optional(DrawNoise{seed_, *draw}) : std::nullopt);
    std::ranges::copy(results, row.begin() + own.first_input);
  }
}

}  // namespace shoal::models
