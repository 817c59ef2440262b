// Turns a custom model's equations into a Problem.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "models/custom/densities.hpp"
#include "models/model.hpp"

namespace shoal::models::custom {

/// The equations over the years of a fit, in its problem's graph.
struct Fitted {
  Fitted(std::shared_ptr<const Setup> setup, symbolic::Graph& graph) : model(std::move(setup), graph) {}

  Interpreter model;
  Densities densities{model};
  /// Of each normal state and observation, over its sd, by its array's name and its index.
  std::map<std::pair<std::string, Index>, Expr> errors;
};

/// What the steps of a declaration share. They are in the order of their functions below.
struct Declaration {
  Declaration(std::shared_ptr<const Setup> setup, Gaps wanted)
      : fitted(std::make_shared<Fitted>(std::move(setup), *problem.graph)), gaps(wanted) {}

  /// Evaluates expressions at the start values as they are now.
  [[nodiscard]] symbolic::Substitution at_start() const;
  /// "N[1990,3]"
  [[nodiscard]] std::string show(const Member& member) const { return model.show(member.name()); }

  Problem problem;
  std::shared_ptr<Fitted> fitted;
  Gaps gaps;
  Interpreter& model = fitted->model;
  std::vector<const Member*> members;      ///< by variate
  std::vector<Instance*> penalty_sources;  ///< by penalty
  std::vector<MeasurementKey> drivers;     ///< the first data: those of a control that is a table
  /// What the user should know, with where it arises.
  std::vector<std::pair<io::Location, std::string>> warnings;
  std::vector<std::pair<const DataTable*, const DataTable::Cell*>> outside_scale;
  std::string band;  ///< in words
};

/// `study` has any [start], [fixed], [lower] and [upper].
void declare_parameters(Declaration& declaration, const io::Value& study);
/// With their densities and starts.
void declare_states(Declaration& declaration);
void declare_observations(Declaration& declaration);
void declare_priors(Declaration& declaration);
/// Holds the sds and correlations at their starts in a first, rough fit. Set free while the means are far off, they
/// grow until they explain the misfit, and the search seldom comes back from there.
void phase_spreads(Problem& problem);
/// Refuses a density that is undefined at the start, and a parameter or a state that nothing informs.
void check_densities(Declaration& declaration);
/// Puts the states in the order that gives the narrowest band, and refuses a model beyond the limits.
void order_states(Declaration& declaration);
void declare_reports(Declaration& declaration);

/// Appends variates, in an order in which each comes after those that it is correlated with.
class VariateList {
 public:
  explicit VariateList(Declaration& declaration) : declaration_(declaration) {}

  /// Adds those of a joint's members that are at `places`, with their variates, and links them to the year before.
  void add(const Joint& joint, const std::vector<std::size_t>& places, std::vector<Variate> marginals);
  /// Moves them into the problem. `order` has their positions in `variates`.
  void finish(const std::vector<int>& order);

  std::vector<Variate> variates;
  std::vector<const Member*> members;
  Correlation correlation;  ///< by position

 private:
  Declaration& declaration_;
  /// By series: the positions of its latest joint.
  std::map<std::pair<std::size_t, Index>, io::Span> latest_;
};

/// The component of a member's series, which is added if it is new.
int component_of(Declaration& declaration, const Member& member, DataScale scale);

}  // namespace shoal::models::custom
