#include "inference/term_merging.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <ranges>
#include <span>

#include "symbolic/calculus.hpp"

namespace shoal::inference {
namespace {

/// The states that each term depends on, in ascending order.
class StatesOfTerms {
 public:
  StatesOfTerms(const symbolic::Graph& graph, const std::vector<Expr>& terms) {
    symbolic::Walker walker(graph);
    for (const Expr& term : terms) {
      const std::vector<int>& own = walker.leaves(term, symbolic::Space::kState);
      by_width_[own.size()].push_back(static_cast<int>(bounds_.size()) - 1);
      states_.insert(states_.end(), own.begin(), own.end());
      bounds_.push_back(states_.size());
    }
  }

  std::span<const int> operator[](int term) const {
    return std::span(states_).subspan(bounds_[term], bounds_[term + 1] - bounds_[term]);
  }

  /// Terms with equally many stay in order.
  [[nodiscard]] std::vector<int> widest_first() const {
    std::vector<int> terms;
    for (const auto& [width, own] : by_width_) terms.insert(terms.end(), own.begin(), own.end());
    return terms;
  }

 private:
  std::vector<int> states_;
  std::vector<std::size_t> bounds_{0};
  std::map<std::size_t, std::vector<int>, std::greater<>> by_width_;
};

}  // namespace

MergedTerms merge_terms(const symbolic::Graph& graph, const std::vector<Expr>& terms, int state_count,
                        int unmerged_count) {
  using symbolic::Space;
  const StatesOfTerms states(graph, terms);
  MergedTerms merged;
  std::map<symbolic::NodeId, int> constant_counts;
  Expr plain_numbers;
  std::vector<int> founder;  // Of each merged term: the one whose states it has.
  std::vector<std::vector<int>> hosts_of_state(state_count);
  for (const int term : states.widest_first()) {
    const std::span<const int> own = states[term];
    if (terms[term].is_number()) {
      plain_numbers += terms[term];
      continue;
    }
    if (own.empty() && !terms[term].depends_on(Space::kDatum)) {
      ++constant_counts[terms[term].id()];
      continue;
    }
    if (term >= std::ssize(terms) - unmerged_count) {
      founder.push_back(term);
      merged.terms.push_back(terms[term]);
      continue;
    }
    // The last match is the narrowest.
    const auto candidates = std::views::reverse(own.empty() ? std::span<int>() : hosts_of_state[own.front()]);
    const auto host =
        std::ranges::find_if(candidates, [&](int one) { return std::ranges::includes(states[founder[one]], own); });
    if (host != candidates.end()) {
      merged.terms[*host] += terms[term];
      continue;
    }
    for (const int state : own) hosts_of_state[state].push_back(static_cast<int>(founder.size()));
    founder.push_back(term);
    merged.terms.push_back(terms[term]);
  }

  merged.constants.emplace_back(plain_numbers, 1);
  for (const Expr& term : terms) {
    if (auto found = constant_counts.extract(term.id())) merged.constants.emplace_back(term, found.mapped());
  }
  return merged;
}

}  // namespace shoal::inference
