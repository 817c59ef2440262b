// Finds the order of a custom model's states in which those that share a density lie nearest together.
#include <algorithm>
#include <array>
#include <iterator>
#include <numeric>
#include <set>

#include "inference/term_merging.hpp"
#include "models/custom/declaration.hpp"
#include "models/likelihood.hpp"

namespace shoal::models::custom {
namespace {

using symbolic::Space;

constexpr int kWidestBand = 250;
constexpr double kMostDerivativeWork = 2e6;

struct Term {
  std::vector<int> states;
  Instance* instance = nullptr;
  int year = kNone;
};

/// The operations and the states of an expression, without what depends on no state.
std::pair<std::size_t, std::vector<int>> parts_of(Expr term, const symbolic::Graph& graph, symbolic::Walker& walker) {
  std::size_t count = 0;
  std::vector<int> states;
  const auto has_no_state = [&](symbolic::NodeId id) { return (graph[id].spaces & bit(Space::kState)) == 0; };
  walker.forget();
  walker.walk(term.id(), has_no_state, [&](symbolic::NodeId id) {
    ++count;
    if (graph[id].op == symbolic::Op::kLeaf && graph[id].space == Space::kState) states.push_back(graph[id].index);
  });
  return {count, std::move(states)};
}

/// What the derivatives cost to write out: over the terms as the objective merges them, and once for each shape, their
/// operations times their states.
double derivative_work(const Problem& problem) {
  const inference::Density density = make_density(problem);
  symbolic::Walker walker(*problem.graph);
  std::set<std::pair<std::size_t, std::size_t>> shapes;
  double work = 0.0;
  const inference::MergedTerms merged = inference::merge_terms(
      *problem.graph, density.terms, static_cast<int>(problem.states.size()), density.unmerged_count);
  for (const Expr& term : merged.terms) {
    const auto [operations, states] = parts_of(term, *problem.graph, walker);
    if (shapes.emplace(operations, states.size()).second) work += static_cast<double>(operations * states.size());
  }
  return work;
}

std::vector<Term> terms_of(Declaration& declaration) {
  const Problem& problem = declaration.problem;
  symbolic::Walker walker(*problem.graph);
  std::vector<Term> terms;
  const auto add = [&](Expr density, Instance& instance, int year) {
    auto [operations, states] = parts_of(density, *problem.graph, walker);
    declaration.model.count(*instance.statement, operations / 4);
    terms.push_back({std::move(states), &instance, year});
  };
  for (std::size_t i = 0; i < problem.variates.size(); ++i) {
    const Variate& variate = problem.variates[i];
    if (variate.family == Family::kSampleClass && !variate.regression.empty()) continue;
    add((variate.family == Family::kSampleClass ? problem.sample_density(i) : problem.density(variate)).total(),
        *declaration.members[i]->instance, variate.year);
  }
  for (std::size_t i = 0; i < problem.penalties.size(); ++i)
    add(problem.penalties[i], *declaration.penalty_sources[i], kNone);
  return terms;
}

/// A state without a year goes in the middle of the years that use it.
void place_in_years(Declaration& declaration, const std::vector<Term>& terms) {
  std::vector<State>& states = declaration.problem.states;
  std::vector<Span> years(states.size());
  std::vector<int> uses(states.size());
  for (const Term& term : terms) {
    for (const int state : term.states) {
      ++uses[state];
      if (term.year != kNone) years[state] = years[state].hull({term.year, term.year});
    }
  }
  for (std::size_t i = 0; i < declaration.model.states.size(); ++i) {
    const Unknown& state = declaration.model.states[i];
    if (uses[i] == 0) {
      declaration.model.refuse_in(
          *state.instance, state.instance->left(),
          fmt::format("nothing informs {}: it is flat, and no density uses it. Leave it out.", state.name));
    }
    if (states[i].year == kNone && !years[i].empty()) states[i].year = (years[i].first + years[i].last) / 2;
  }
}

struct Band {
  int width = 0;
  const Term* widest = nullptr;
};

Band band_of(const std::vector<State>& states, const std::vector<Term>& terms) {
  const std::vector<int> places = places_of_states(states);
  Band band;
  for (const Term& term : terms) {
    if (term.states.empty()) continue;
    const auto [first, last] = std::ranges::minmax(term.states, {}, [&](int state) { return places[state]; });
    if (places[last] - places[first] > band.width) band = {places[last] - places[first], &term};
  }
  return band;
}

/// Cuthill and McKee's order: outwards from one end of the chain of shared densities.
std::vector<int> by_neighbours(std::size_t count, const std::vector<Term>& terms) {
  std::vector<std::vector<int>> terms_of_state(count);
  for (int term = 0; term < std::ssize(terms); ++term) {
    for (const int state : terms[term].states) terms_of_state[state].push_back(term);
  }
  // A first search finds a far end, from which the second starts.
  std::array<std::vector<bool>, 2> states_seen{std::vector(count, false), std::vector(count, false)};
  std::array<std::vector<bool>, 2> terms_seen{std::vector(terms.size(), false), std::vector(terms.size(), false)};
  const auto search = [&](int first, int pass) {
    std::vector<int> found{first};
    states_seen[pass][first] = true;
    for (std::size_t i = 0; i < found.size(); ++i) {
      for (const int term : terms_of_state[found[i]]) {
        if (terms_seen[pass][term]) continue;
        terms_seen[pass][term] = true;
        for (const int state : terms[term].states) {
          if (!states_seen[pass][state]) found.push_back(state);
          states_seen[pass][state] = true;
        }
      }
    }
    return found;
  };
  std::vector<int> order;
  for (int state = 0; state < std::ssize(terms_of_state); ++state) {
    if (!states_seen[0][state]) std::ranges::copy(search(search(state, 0).back(), 1), std::back_inserter(order));
  }
  return order;
}

/// Tries the arrays in several orders within a year, each whole or side by side by age, and then an order
/// that takes no account of years.
Band choose_order(Declaration& declaration, const std::vector<Term>& terms) {
  constexpr int kMostOrders = 24;
  const std::vector<Unknown>& unknowns = declaration.model.states;
  std::vector<State>& states = declaration.problem.states;
  std::map<const Array*, int> arrays;
  for (const Unknown& state : unknowns) arrays.try_emplace(state.array, arrays.size());
  const auto count = static_cast<int>(arrays.size());
  std::vector<int> ranks(count);
  std::iota(ranks.begin(), ranks.end(), 0);
  std::vector<State> best = states;
  Band narrowest = band_of(states, terms);
  for (int tried = 0; tried < kMostOrders; ++tried) {
    for (const bool is_by_age : {false, true}) {
      for (std::size_t i = 0; i < unknowns.size(); ++i) {
        const int age = is_by_age ? label_on(unknowns[i].array->axes, Axis::kAge, unknowns[i].index) : 0;
        states[i].part.number = std::clamp(age, 0, 1000) * count + ranks[arrays.at(unknowns[i].array)];
      }
      if (const Band band = band_of(states, terms); band.width < narrowest.width)
        std::tie(narrowest, best) = std::tie(band, states);
    }
    if (!std::ranges::next_permutation(ranks).found) break;
  }
  int place = 0;
  for (const int state : by_neighbours(states.size(), terms)) states[state].part = {place++, true};
  // An order by year lets a closed loop start each refit from the last, so it is kept unless it is much wider.
  if (const Band band = band_of(states, terms); 3 * band.width < 2 * narrowest.width) return band;
  states = std::move(best);
  return narrowest;
}

}  // namespace

void order_states(Declaration& declaration) {
  const std::vector<Term> terms = terms_of(declaration);
  place_in_years(declaration, terms);
  const Band band = choose_order(declaration, terms);
  const std::vector<State>& states = declaration.problem.states;
  if (band.widest == nullptr) {
    declaration.band = states.empty() ? "There are no states." : "No two states share a density.";
    return;
  }
  Span years;
  for (const int state : band.widest->states) years = years.hull({states[state].year, states[state].year});
  const std::string joins =
      fmt::format("joins {} states{}", band.widest->states.size(), years.first == kNone ? "" : " of " + years.text());
  Instance& instance = *band.widest->instance;
  if (band.width > kWidestBand) {
    declaration.model.refuse_in(
        instance, *instance.statement,
        fmt::format("this {}, which widens the Hessian's band to {}. The limit is {}. Shorten the "
                    "lag, or make states that last through all years parameters.",
                    joins, band.width, kWidestBand));
  }
  if (const double work = derivative_work(declaration.problem); work > kMostDerivativeWork) {
    declaration.model.refuse_in(
        instance, *instance.statement,
        fmt::format("this {}, so that the model's operations times its states come to {:.0f}. The limit is "
                    "{:.0f}. Make the stock itself a state, so that each year needs only the last.",
                    joins, work, kMostDerivativeWork));
  }
  declaration.band =
      fmt::format("The Hessian of the {} states is a band of half-width {}. It is widest at {}, which {}.",
                  states.size(), band.width, declaration.model.equations().where(*instance.statement).text(), joins);
}

}  // namespace shoal::models::custom
