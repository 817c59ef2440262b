// Finds the order of a custom model's states in which those that share a density lie nearest together.
#include <algorithm>
#include <numeric>
#include <set>

#include "io/text.hpp"
#include "models/custom/declaration.hpp"
#include "models/likelihood.hpp"

namespace shoal::models::custom {
namespace {

using symbolic::Space;

/// The Hessian's half-width, and the operations in its distinct terms times their states, which is what their
/// derivatives cost to write out.
constexpr int kWidestBand = 250;
constexpr double kMostDerivativeWork = 1e6;

struct Term {
  std::vector<int> states;
  Instance* instance = nullptr;
  int year = kNone;
};

class TermFinder {
 public:
  explicit TermFinder(Declaration& declaration) : declaration_(declaration), graph_(*declaration.problem.graph) {}

  void add(Expr density, Instance& instance, int year) {
    Term& term = terms.emplace_back(Term{{}, &instance, year});
    const std::vector<symbolic::NodeId>& nodes =
        walker_.nodes(density.id(), [&](symbolic::NodeId id) { return (graph_[id].spaces & bit(Space::kState)) == 0; });
    for (const symbolic::NodeId id : nodes) {
      if (graph_[id].op == symbolic::Op::kLeaf && graph_[id].space == Space::kState)
        term.states.push_back(graph_[id].index);
    }
    declaration_.model.count(*instance.statement, nodes.size() / 8);
    if (!shapes_.emplace(instance.statement, nodes.size(), term.states.size()).second) return;
    work_ += static_cast<double>(nodes.size() * term.states.size());
    if (work_ <= kMostDerivativeWork) return;
    declaration_.model.refuse_in(
        instance, *instance.statement,
        fmt::format(
            "this density depends on {} states through {} operations, and its derivatives take the model over "
            "the limit of {:.0f}. Make the stock itself a state in each year, so that a year needs only the last.",
            term.states.size(), nodes.size(), kMostDerivativeWork));
  }

  std::vector<Term> terms;

 private:
  Declaration& declaration_;
  const symbolic::Graph& graph_;
  symbolic::Walker walker_{graph_};
  std::set<std::tuple<const Syntax*, std::size_t, std::size_t>> shapes_;
  double work_ = 0.0;
};

std::vector<Term> terms_of(Declaration& declaration) {
  const Problem& problem = declaration.problem;
  TermFinder finder(declaration);
  for (std::size_t i = 0; i < problem.variates.size(); ++i) {
    const Variate& variate = problem.variates[i];
    if (variate.family == Family::kSampleClass && !variate.regression.empty()) continue;
    finder.add((variate.family == Family::kSampleClass ? problem.sample_density(i) : problem.density(variate)).total(),
               *declaration.members[i]->instance, variate.year);
  }
  for (std::size_t i = 0; i < problem.penalties.size(); ++i)
    finder.add(problem.penalties[i], *declaration.penalty_sources[i], kNone);
  return std::move(finder.terms);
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

/// Tries the arrays in several orders within a year, each whole or side by side by age.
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
  declaration.band =
      fmt::format("The Hessian of the {} states is a band of half-width {}. It is widest at {}, which {}.",
                  states.size(), band.width, declaration.model.equations().where(*instance.statement).text(), joins);
}

}  // namespace shoal::models::custom
