#include "models/custom/custom.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/table.hpp"
#include "io/text.hpp"
#include "models/custom/advice.hpp"
#include "models/custom/declaration.hpp"

namespace shoal::models::custom {
namespace {

void declare_all(Declaration& declaration, const io::Value& study) {
  declare_parameters(declaration, study);
  declare_states(declaration);
  declare_observations(declaration);
  declare_priors(declaration);
  phase_spreads(declaration.problem);
  check_densities(declaration);
  declare_reports(declaration);
  order_states(declaration);
  declare_advice(declaration);
}

/// Claims the values that the equations read.
void enter_use(const Declaration& declaration, io::Inputs& inputs) {
  std::set<const DataTable::Cell*> used = declaration.model.cells_read;
  for (const auto& [table, cell] : declaration.outside_scale) used.erase(cell);
  for (const auto& [name, table] : declaration.model.setup().tables) {
    if (std::ranges::none_of(table.cells, [](const auto& cell) { return cell.second.place.column > 0; })) continue;
    io::TableAccount& account = inputs.account().table(table.where.file);
    for (const auto& [index, cell] : table.cells) {
      io::Fate fate{io::Stage::kUsed, name};
      if (!used.contains(&cell)) fate = {io::Stage::kSetAside, "they have no log or logit"};
      if (!declaration.model.cells_read.contains(&cell))
        fate = {io::Stage::kRead, "the equations do not use these values of " + name};
      if (std::isnan(cell.value)) fate = {io::Stage::kSetAside, "they are missing"};
      account.mark(cell.place, account.fate(fate), table.year_of(index), label_on(table.axes, Axis::kAge, index));
    }
  }
}

class CustomModel final : public Model {
 public:
  CustomModel(const io::Value& study, io::Inputs& inputs)
      : setup_(std::make_shared<const Setup>(read_setup(study, inputs, in_force_))), study_(study) {
    Declaration declaration(setup_, Gaps::kKeep);
    declare_all(declaration, study_);
    for (const auto& [where, warning] : declaration.warnings) inputs.warn(where, warning);
    enter_use(declaration, inputs);
    band_ = declaration.band;
  }

  /// The study's start values may be lists for its own years, so they do not carry over.
  CustomModel(const CustomModel& real, Setup setup)
      : in_force_(real.in_force_), setup_(std::make_shared<const Setup>(std::move(setup))), study_(real.study_) {
    study_.erase("start");
  }

  [[nodiscard]] Problem declare(Gaps gaps) const override {
    Declaration declaration(setup_, gaps);
    declare_all(declaration, study_);
    return std::move(declaration.problem);
  }

  [[nodiscard]] io::Value settings() const override { return in_force_; }
  [[nodiscard]] std::string equations() const override { return setup_->equations->source.text; }

  [[nodiscard]] std::string describe_data() const override {
    std::vector<std::vector<std::string>> rows{{"", "indices", "values", ""}};
    for (const auto& [name, table] : setup_->tables) {
      std::vector<std::string> axes;
      for (std::size_t axis = 0; axis < table.axes.size(); ++axis) {
        std::set<double> labels;
        for (const auto& [index, cell] : table.cells) labels.insert(index[axis]);
        axes.push_back(io::excerpt(setup_->texts.show_all(std::vector(labels.begin(), labels.end()))));
      }
      const char* use = is_of_fishery(name) ? "observed, of the fishery" : "observed, of a survey";
      rows.push_back({name, io::join(axes, "; "),
                      std::to_string(std::ranges::count_if(
                          table.cells, [](const auto& cell) { return !std::isnan(cell.second.value); })),
                      setup_->equations->names.at(name).is_observed ? use : "taken as known"});
    }
    return io::align_columns(rows) + band_ + "\n";
  }

  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    int last_year = std::max(data.last_catch_year, setup_->years.last);
    for (const FutureSurvey& survey : data.surveys) {
      if (survey.is_new()) {
        refuse(survey.settings.where(),
               "the equations have no density for the new survey '{}', so they cannot be refitted to it. Use it in an "
               "index rule with estimator = \"none\", or leave it out.",
               survey.name);
      }
      if (!survey.years.empty()) last_year = std::max(last_year, survey.years.back());
    }
    // An operating model without ages averages nothing.
    const int last_catch = last_catch_year(*setup_);
    const int averaged = data.averaged_years.empty() ? kUsualAveragedYears : data.averaged_years.count();
    return std::make_unique<CustomModel>(
        *this, lengthened(*setup_, {last_catch - averaged + 1, last_catch}, last_year, &data));
  }

 private:
  io::Value in_force_;
  std::shared_ptr<const Setup> setup_;
  io::Value study_;
  std::string band_;
};

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<CustomModel>(study, inputs);
}

}  // namespace shoal::models::custom
