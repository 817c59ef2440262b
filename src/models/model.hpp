#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/value.hpp"
#include "models/problem.hpp"

namespace shoal::models {

/// What to do with the cells of a fleet's years and ages that the real data lack, and with catches that a model would
/// otherwise build in as constants.
enum class Gaps : std::uint8_t {
  kKeep,
  kFill,  ///< Declare them as data, with placeholder values, for a simulator to fill.
};

struct FutureData;
struct Stock;

/// A model with its data and settings, checked and ready. This is all that a study knows of it.
class Model {
 public:
  Model() = default;
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;
  virtual ~Model() = default;

  /// Either way the parameters are the same, and so are the states, apart from missing observations at the end.
  [[nodiscard]] virtual Problem declare(Gaps gaps) const = 0;
  /// The settings in force, defaults included, as the tables of a study.
  [[nodiscard]] virtual io::Value settings() const = 0;
  /// A few lines on the data, for people.
  [[nodiscard]] virtual std::string describe_data() const = 0;

  /// As the user wrote them; empty for a built-in model.
  [[nodiscard]] virtual std::string equations() const { return {}; }

  /// Null unless the data are at age.
  [[nodiscard]] virtual const Stock* stock() const { return nullptr; }
  /// The model without each fleet's own last `years`, or with `same_year`, without all data after the new last catch.
  /// Only a model of fixed effects needs it: the others switch their observations off.
  [[nodiscard]] virtual std::unique_ptr<Model> peeled(int /*years*/, bool /*same_year*/) const { return nullptr; }
  /// For a model whose processes depend on where its data end: its problem for a peel in which the fleets, by name, end
  /// in these years. It has the same parameters, states and observations, so the peel still switches the later ones
  /// off.
  [[nodiscard]] virtual std::optional<Problem> declare_peel(const std::map<std::string, int>& /*last_years*/) const {
    return std::nullopt;
  }
  /// The model as it will be fitted in years to come, with placeholders for their data. Only one with advice needs it.
  [[nodiscard]] virtual std::unique_ptr<Model> extended(const FutureData& /*data*/) const { return nullptr; }

  /// False if the stock is given, so that refitting it to other data would mean nothing.
  [[nodiscard]] virtual bool estimates_stock() const { return true; }
  /// Whether its problem has a posterior.
  [[nodiscard]] virtual bool is_bayesian() const { return false; }
};

/// Makes the model that the study names. `study` holds only the keys that are the model's own.
std::unique_ptr<Model> make_model(const io::Value& name, const io::Value& study, io::Inputs& inputs);

/// Where the study gives a setting in two spellings, removes the one from the earlier source, and notes it.
void settle_spellings(io::Value& study, std::vector<io::AccountEntry>& replaced);

/// A commented study for the model, for a user to edit.
std::string starter_text(const io::Value& name);

}  // namespace shoal::models
