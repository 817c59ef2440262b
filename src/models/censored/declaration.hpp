#pragma once

#include <functional>
#include <list>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "models/ages/age_advice.hpp"
#include "models/censored/setup.hpp"
#include "models/common/parameter_block.hpp"
#include "models/common/population.hpp"

namespace shoal::models::censored {

/// One parameter for each block of ages and years that has a cell, in order of fleet, then age, then year.
class BlockedParameter {
 public:
  struct Part {
    const Blocks* blocks;
    std::string fleet;
  };

  BlockedParameter(Problem& problem, const ParameterBlock::Kind& kind, std::vector<Part> parts);

  /// As it is estimated, so usually a log.
  Expr operator()(int year, int age, int part = 0);
  void write_labels() { block_.write_labels(); }

 private:
  std::vector<io::Location> number_blocks();

  std::vector<Part> parts_;
  std::map<std::pair<int, int>, int> keys_;
  ParameterBlock block_;
};

/// What the parts of the model share while they declare it. Parameters are in the order in which they are asked for.
class Declaration {
 public:
  Declaration(const Setup& model_setup, Problem& declared)
      : setup(model_setup), problem(declared), population(setup.stock) {}

  BlockedParameter& blocked(const ParameterBlock::Kind& kind, std::vector<BlockedParameter::Part> parts) {
    return blocked_.emplace_back(problem, kind, std::move(parts));
  }
  /// One parameter, numbered after the others of its name.
  Expr single(const ParameterBlock::Kind& kind, const io::Location& where);
  /// A number unless it is estimated. With a `phase` above 0, a phased fit holds it at first.
  Expr correlation(const CorrelationSetting& setting, const std::string& name, const std::string& meaning, double start,
                   int phase = 0);
  void write_labels();

  const Setup& setup;
  Problem& problem;
  Population population;

 private:
  std::list<BlockedParameter> blocked_;
};

/// Appends rows of variates, whose `sd` is marginal, with correlation by_age^|age lag| * by_year^|year lag|.
/// Every row has the same ages.
void add_field(Problem& problem, const std::vector<std::vector<Variate>>& rows, Expr by_age, Expr by_year);

/// Returns the noise in log N.
AgeNoise declare_population(Declaration& model);
/// Returns the component of the landings.
int declare_observations(Declaration& model);
/// The conversions between this model's data and measurements.
void declare_measurements(const Setup& setup, Problem& problem);

/// The continuation-ratio logits of numbers at age: log C(a) - log of the sum over older ages.
std::vector<Expr> continuation_logits(std::span<const Expr> log_numbers);

}  // namespace shoal::models::censored
