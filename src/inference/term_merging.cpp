#include "inference/term_merging.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <span>

#include "symbolic/calculus.hpp"

namespace shoal::inference {

MergedTerms merge_terms(const symbolic::Graph& graph, const std::vector<Expr>& terms, int state_count,
                        int unmerged_count) {
  using symbolic::Space;
  symbolic::Walker walker(graph);
  std::vector<std::vector<int>> states;
  states.reserve(terms.size());
  for (const Expr& term : terms) states.push_back(walker.leaves(term, Space::kState));
  std::vector<int> widest_first(terms.size());
  std::iota(widest_first.begin(), widest_first.end(), 0);
  std::stable_sort(widest_first.begin(), widest_first.end(),
                   [&](int a, int b) { return states[a].size() > states[b].size(); });

  MergedTerms merged;
  std::map<symbolic::NodeId, int> constant_counts;
  Expr plain_numbers;
  std::vector<int> founder;  // Of each merged term: the one whose states it has.
  std::vector<std::vector<int>> hosts_of_state(state_count);
  for (const int term : widest_first) {
    const std::vector<int>& own = states[term];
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
    int host = -1;  // The last match is the narrowest.
    for (const int candidate : own.empty() ? std::span<int>() : hosts_of_state[own.front()]) {
      const std::vector<int>& offered = states[founder[candidate]];
      if (std::includes(offered.begin(), offered.end(), own.begin(), own.end())) host = candidate;
    }
    if (host >= 0) {
      merged.terms[host] += terms[term];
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
