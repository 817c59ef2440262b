#include "models/custom/years_ahead.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "models/future_context.hpp"

namespace shoal::models::custom {

int last_catch_year(const Setup& setup) {
  const Equations& equations = *setup.equations;
  const bool is_driven = setup.tables.contains(equations.roles.control->name);
  int last = kNone;
  for (const auto& [name, table] : setup.tables) {
    const bool counts =
        is_driven ? name == equations.roles.control->name : equations.names.at(name).is_observed && is_of_fishery(name);
    for (const auto& [index, cell] : table.cells) {
      if (counts && !std::isnan(cell.value)) last = std::max(last, table.year_of(index));
    }
  }
  return setup.years.contains(last) ? last : setup.years.last;
}

YearsAhead::YearsAhead(std::shared_ptr<Fitted> fitted, Span averaged_years)
    : fitted_(std::move(fitted)), averaged_years_(averaged_years) {
  Interpreter& fit = fitted_->model;
  const Syntax& stock = *fit.equations().roles.stock;
  for (const int own : Span{fit.setup().years.first, averaged_years.last})
    largest_stock = max(largest_stock, fit.known(fit.cell(fit.array(stock.name), {static_cast<double>(own)}, stock)));
  const Year& settled = year(settled_year());
  find_spreads(settled);
  is_discovering_ = false;
  // A sum over all earlier years, say, shows here.
  static_cast<void>(year(settled_year() + 1));
  for (const Carried& own : carried_) {
    Array& array = fitted_->model.array(own.array);
    const Index index =
        with_label(array.axes, Axis::kYear, own.index, averaged_years.last + 1 - array.year_of(own.index));
    first.push_back(own.is_error ? fitted_error(own.array, index)
                                 : fitted_->model.known(fitted_->model.cell(array, index, *array.about->first)));
  }
}

const YearsAhead::Year& YearsAhead::year(int which) {
  if (const auto found = years_.find(which); found != years_.end()) return found->second;
  // The last year of the loops is left alone, since the equations may treat it apart.
  if (!model_ || which >= model_->setup().years.last) {
    const Setup& real = fitted_->model.setup();
    const int last_year = std::max(which + (model_ ? which - averaged_years_.last : 0), real.years.last) + 2;
    densities_.reset();
    model_ = std::make_unique<Interpreter>(std::make_shared<const Setup>(lengthened(real, averaged_years_, last_year)),
                                           graph);
    densities_ = std::make_unique<Densities>(*model_);
    model_->intercept = [this](Array& array, const Index& index, const Syntax& at) {
      return replace(array, index, at);
    };
    model_->timeless_value = [this](Instance around, const Syntax& tree) {
      return source(fitted_->model.known(fitted_->model.element(around, tree, 0)));
    };
    observed_joints_.clear();
    for (const auto& [key, joint] : densities_->joints()) {
      if (!joint.members[0].is_state()) observed_joints_.emplace(joint.members[0].year(), &joint);
    }
  }
  return years_[which] = build(which);
}

YearsAhead::Year YearsAhead::build(int which) {
  year_ = which;
  draws_.clear();
  errors_.clear();
  const Equations& equations = model_->equations();
  const auto value_of = [&](const Syntax* name) {
    return model_->known(model_->cell(model_->array(name->name), {static_cast<double>(which)}, *name));
  };
  const Roles& roles = equations.roles;
  Year year{value_of(roles.stock), value_of(roles.fishing), value_of(roles.caught)};
  for (const Syntax* entry : equations.reported) {
    const Array& array = model_->array(entry->name);
    const std::string& name = entry->label.empty() ? entry->name : entry->label;
    const bool is_role = name == roles.stock->name || name == roles.fishing->name || name == roles.caught->name;
    if (!is_role && array.axes == std::vector{Axis::kYear} && array.about->kind != Kind::kParameter &&
        !array.about->is_observed)
      year.series.emplace_back(name, value_of(entry));
  }
  Array& driver = model_->array(roles.control->name);
  for (const Index& index :
       driver.table != nullptr ? model_->all_cells(driver, *roles.control) : std::vector<Index>()) {
    if (driver.year_of(index) == which)
      year.drivers[driver_key(model_->setup(), index)] = model_->cell(driver, index, *roles.control);
  }
  observe(year);
  carry_on(year);
  const std::array multiple{graph.leaf(kMultiple, 0)};
  year.is_fishing_linear = !gradient(year.fishing, multiple)[0].depends_on(kMultiple);
  year.is_catch_linear = !gradient(year.caught, multiple)[0].depends_on(kMultiple);
  return year;
}

void YearsAhead::observe(Year& year) {
  std::map<std::pair<std::string, int>, int> rows;
  const auto [first_joint, end] = observed_joints_.equal_range(year_);
  for (auto own = first_joint; own != end; ++own) {
    const Joint& joint = *own->second;
    const std::vector<Marginal> classes = joint.is_sample() ? densities_->sample(joint) : std::vector<Marginal>();
    for (std::size_t place = 0; place < joint.members.size(); ++place) {
      const Member& member = joint.members[place];
      if ((joint.is_sample() ? classes[place] : densities_->observed(member)).presence != Presence::kPresent) continue;
      Marginal marginal = joint.is_sample() ? classes[place] : densities_->marginal(member);
      if (marginal.variate.family == Family::kNormal) marginal.variate.value = error(joint, place);
      centres_.push_back(marginal.variate.prediction);
      widths_.push_back(marginal.variate.sd);
      const std::string fleet =
          series_name(model_->setup().texts, member.array->name, member.array->axes, member.index);
      year.observations.push_back(
          {fleet, marginal.scale == DataScale::kLog, rows[{fleet, member.age()}]++, marginal.variate});
    }
  }
}

void YearsAhead::carry_on(Year& year) {
  // Working out one may show that another is needed.
  while (year.next.size() < carried_.size()) {
    const Carried own = carried_[year.next.size()];
    Array& array = model_->array(own.array);
    const Index index = with_label(array.axes, Axis::kYear, own.index, year_ + 1 - array.year_of(own.index));
    const auto [joint, place] = densities_->joint_of({&array, index});
    if (own.is_error) {
      year.next.push_back(joint != nullptr ? error(*joint, place) : 0.0);
    } else {
      year.next.push_back(model_->known(model_->cell(array, index, *array.about->first)));
    }
  }
}

void YearsAhead::find_spreads(const Year& year) {
  symbolic::Walker walker(graph);
  for (const Expr& width : widths_) {
    for (const int source : walker.leaves(width, kSource)) spreads_.insert(source);
  }
  // The noise of this year's states is in all that follows from them, so it is taken out first.
  symbolic::Substitution quiet(
      graph, [&](symbolic::Space space, int index) { return space == kNoise ? Expr() : graph.leaf(space, index); });
  for (const Expr& centre : centres_) {
    for (const int source : walker.leaves(quiet(centre), kSource)) spreads_.erase(source);
  }
  for (const int source : walker.leaves(quiet(year.stock + year.caught), kSource)) spreads_.erase(source);
}

std::optional<Expr> YearsAhead::replace(Array& array, const Index& index, const Syntax& at) {
  const bool is_control = array.name == model_->equations().roles.control->name;
  if (array.table != nullptr && !is_control) return std::nullopt;
  if (array.about->is_of_years && !array.axes.empty()) return std::nullopt;
  if (!find_axis(array.axes, Axis::kYear)) return from_fit(array, index, at);
  if (array.about->kind == Kind::kParameter && !is_control) return parameter(array, index, at);
  const int year = array.year_of(index);
  if (year > year_) {
    model_->refuse(at, fmt::format("a projection goes a year at a time, but {} needs {}. Write the equations forwards.",
                                   year_, model_->show({&array, index})));
  }
  if (year < year_) return carried(array, index, false, at);
  if (is_control) return control(array, index, at);
  return array.about->kind == Kind::kState ? std::optional(draw(array, index, at)) : std::nullopt;
}

Expr YearsAhead::source(Expr fitted) {
  if (fitted.is_number()) return fitted;
  const auto [found, is_new] = source_leaves_.try_emplace(fitted.id());
  if (is_new) {
    found->second = graph.leaf(kSource, static_cast<int>(sources.size()));
    sources.push_back(fitted);
  }
  return found->second;
}

Expr YearsAhead::from_fit(const Array& array, const Index& index, const Syntax& at) {
  Interpreter& fit = fitted_->model;
  return source(fit.known(fit.cell(fit.array(array.name), index, at)));
}

Expr YearsAhead::parameter(const Array& array, const Index& index, const Syntax& at) {
  const Array& fitted = fitted_->model.array(array.name);
  if (fitted.cells.contains(index)) return from_fit(array, index, at);
  const auto leaf_in = [](const Array& own, const Index& cell, int year) {
    const auto found = own.cells.find(with_label(own.axes, Axis::kYear, cell, year));
    return found == own.cells.end() ? kNone : found->second.leaf;
  };
  const int last = fitted_->model.setup().years.last;
  if (leaf_in(array, index, last) == kNone ||
      leaf_in(array, index, last) != leaf_in(array, index, array.year_of(index))) {
    model_->refuse(at,
                   fmt::format("'{}' is a parameter for each year, so years to come have none. Make it a state with a "
                               "density, the control in roles(), or a group that runs to last_year.",
                               array.name));
  }
  return from_fit(array, with_label(array.axes, Axis::kYear, index, last), at);
}

Expr YearsAhead::control(const Array& array, const Index& index, const Syntax& at) {
  Interpreter& fit = fitted_->model;
  Vector recent;
  // A single series has no pattern to keep, and its last years may be a closure.
  const bool is_plain_series = array.table != nullptr && array.axes.size() == 1;
  for (const int year : is_plain_series ? Span{fit.setup().years.first, fit.setup().last_real_year} : averaged_years_) {
    const Expr value = fit.known(fit.cell(fit.array(array.name), with_label(array.axes, Axis::kYear, index, year), at));
    if (!std::isnan(value.number())) recent.push_back(value);
  }
  return graph.leaf(kMultiple, 0) * (recent.empty() ? 0.0 : source(mean_of(recent)));
}

Expr YearsAhead::carried(const Array& array, const Index& index, bool is_error, const Syntax& at) {
  const int year = array.year_of(index);
  const Carried wanted{array.name, with_label(array.axes, Axis::kYear, index, year_ - year), is_error};
  const auto place = std::ranges::find(carried_, wanted) - carried_.begin();
  if (place == std::ssize(carried_)) {
    if (year <= averaged_years_.last)
      return is_error ? source(fitted_error(array.name, index)) : from_fit(array, index, at);
    if (!is_discovering_) {
      model_->refuse(at, fmt::format("a projection needs the same lags in every year, of at most {}, but {} needs {}. "
                                     "Build each year on the last.",
                                     kLongestLag, year_, model_->show({&array, index})));
    }
    carried_.push_back(wanted);
  }
  return graph.leaf(kCarried, static_cast<int>(place));
}

Expr YearsAhead::fitted_error(const std::string& array, const Index& index) {
  const auto found = fitted_->errors.find({array, index});
  return found == fitted_->errors.end() ? 0.0 : found->second;
}

Expr YearsAhead::draw(Array& array, const Index& index, const Syntax& at) {
  if (const auto found = draws_.find({&array, index}); found != draws_.end()) return found->second;
  // The fit may know the first year, as from a survey in it.
  if (year_ == averaged_years_.last + 1 && fitted_->model.array(array.name).cells.contains(index))
    return from_fit(array, index, at);
  const auto [joint, place] = densities_->joint_of({&array, index});
  if (joint == nullptr || !joint->distribution().name.ends_with("normal")) {
    model_->refuse(at,
                   fmt::format("{} has no normal or lognormal density, so it cannot be projected. Declare the state "
                               "and write its loops with 'years' or 'last_year', and not with fixed years.",
                               model_->show({&array, index})));
  }
  const int depth = joint->members[place].instance->statement->depth;
  depth_ += depth;
  if (!waiting_.emplace(&array, index).second || depth_ > kMostChainDepth) {
    model_->refuse(at, fmt::format("{} cannot be drawn, since its density needs itself or too long a chain of the same "
                                   "year's states. Give each state a statement that names only those before it.",
                                   model_->show({&array, index})));
  }
  const Variate variate = densities_->marginal(joint->members[place]).variate;
  centres_.push_back(variate.prediction);
  widths_.push_back(variate.sd);
  const Expr drawn = variate.prediction + variate.sd * error(*joint, place);
  waiting_.erase({&array, index});
  depth_ -= depth;
  return draws_[{&array, index}] = to_natural(scale_of(array.cells.at(index).instance->right()), drawn);
}

/// Its variance is 1, and it has the correlations of its statement.
Expr YearsAhead::error(const Joint& joint, std::size_t place) {
  const auto key_of = [&](std::size_t i) {
    return std::pair<const Array*, Index>(joint.members[i].array, joint.members[i].index);
  };
  if (const auto found = errors_.find(key_of(place)); found != errors_.end()) return found->second;
  std::vector<std::size_t> places(joint.members.size());
  std::iota(places.begin(), places.end(), 0);
  const Correlation within = densities_->correlation(joint, places);
  const auto last_year = [&](const Member& member) {
    return carried(*member.array, with_label(member.array->axes, Axis::kYear, member.index, year_ - 1), true,
                   joint.distribution());
  };
  for (const std::size_t i : places) {
    const Member& member = joint.members[i];
    const Array& array = *member.array;
    const auto [number, is_new] = noise_numbers_.try_emplace(
        {array.name, with_label(array.axes, Axis::kYear, member.index, 0.0)}, static_cast<int>(noises.size()));
    if (is_new) {
      const std::string series = series_name(model_->setup().texts, array.name, array.axes, member.index);
      noises.push_back({series, static_cast<int>(std::ranges::count(noises, series, &Noise::series)), member.is_state(),
                        densities_->t3_fraction(member)});
    }
    const std::optional<Expr> rho = densities_->year_correlation(member);
    const Expr share = within[i].residual_sd * (rho ? sqrt(1.0 - square(*rho)) : 1.0);
    widths_.push_back(share);
    Expr own = share * graph.leaf(kNoise, number->second) + (rho ? *rho * last_year(member) : 0.0);
    for (const auto& [earlier, weight] : within[i].on_earlier)
      own += weight * (errors_.at(key_of(earlier)) - (rho ? *rho * last_year(joint.members[earlier]) : 0.0));
    const bool is_known =
        year_ == averaged_years_.last + 1 && member.is_state() && fitted_->errors.contains({array.name, member.index});
    errors_[key_of(i)] = is_known ? source(fitted_error(array.name, member.index)) : own;
  }
  return errors_.at(key_of(place));
}

}  // namespace shoal::models::custom
