// A custom model's reference points, by running its year until nothing changes.
#include <algorithm>
#include <cmath>

#include "inference/scalar_search.hpp"
#include "io/table.hpp"
#include "models/custom/advice.hpp"
#include "symbolic/tape.hpp"

namespace shoal::models::custom {
namespace {

/// One year without noise. Its outputs are the stock, the catch and the next state.
struct QuietYear {
  FutureContext context{0, false};
  symbolic::Tape start;  ///< gives the first state, and then the level of collapse
  symbolic::Tape year;
  int state_input = 0;
  int f_input = 0;
  double max_f = 0.0;
  SeriesRoles roles;
};

struct Settled {
  double stock = io::kMissing;  ///< NaN if it never settles, and 0 if it dies out
  double yield = 0.0;
};

class Equilibria {
 public:
  Equilibria(const QuietYear& quiet, std::span<const double> values)
      : quiet_(quiet), inputs_(quiet.context.generator.input_count()) {
    quiet.context.fill(values, inputs_);
    quiet.start.run(inputs_, start_, work_);
    extinct_ = kExtinct * start_.back();
    start_.pop_back();
    unfished = at(0.0);
    if (unfished.stock > 0.0) start_.assign(outputs_.begin() + 2, outputs_.end());
  }

  Settled at(double f) {
    constexpr int kMostYears = 3000;
    constexpr double kTolerance = 1e-10;
    inputs_[quiet_.f_input] = f;
    const std::span<double> state = std::span(inputs_).subspan(quiet_.state_input, start_.size());
    std::ranges::copy(start_, state.begin());
    for (int year = 0; year < kMostYears; ++year) {
      quiet_.year.run(inputs_, outputs_, work_);
      if (!(outputs_[0] > extinct_)) return {0.0};
      if (!std::isfinite(outputs_[0])) break;
      bool is_still = true;
      for (std::size_t i = 0; i < state.size(); ++i) {
        const double next = outputs_[i + 2];
        is_still = is_still && std::abs(next - state[i]) <= kTolerance * std::max(std::abs(next), 1e-3);
        state[i] = next;
      }
      if (is_still) return {outputs_[0], outputs_[1]};
    }
    return {};
  }

  Settled unfished;

 private:
  static constexpr double kExtinct = 1e-3;  // As a share of the level of collapse.

  const QuietYear& quiet_;
  double extinct_ = 0.0;
  std::vector<double> inputs_, start_, outputs_, work_;
};

/// Goes up in F until the yield falls, and then looks within the last two steps. NaN if it never falls.
double f_of_most_yield(Equilibria& equilibria, double max_f) {
  constexpr double kFactor = 1.6;
  double best = 0.0;
  for (double f = 0.01; f < max_f * kFactor;) {
    const double yield = equilibria.at(std::min(f, max_f)).yield;
    if (yield <= best) {
      const double low = best > 0.0 ? f / (kFactor * kFactor) : 0.0;
      return inference::find_minimum([&](double tried) { return -equilibria.at(tried).yield; }, low, std::min(f, max_f),
                                     4);
    }
    best = yield;
    f *= kFactor;
  }
  return io::kMissing;
}

References references_of(const QuietYear& quiet, std::span<const double> values, bool with_curve) {
  Equilibria equilibria(quiet, values);
  const double unfished = equilibria.unfished.stock;
  const double f = unfished > 0.0 ? f_of_most_yield(equilibria, quiet.max_f) : io::kMissing;
  const Settled best = std::isnan(f) ? Settled() : equilibria.at(f);
  const bool has_best = best.yield > 0.0;
  const std::string outcome = has_best ? "ok" : unfished > 0.0 ? "no maximum" : "no equilibrium";
  const auto point = [&](const char* name, double value, const std::string& series) {
    return ReferencePoint{name, has_best ? value : io::kMissing, series, outcome};
  };
  References found{{{"B0", unfished > 0.0 ? unfished : io::kMissing, "", unfished > 0.0 ? "ok" : outcome},
                    point("Bmsy", best.stock, quiet.roles.stock),
                    point("Fmsy", f, quiet.roles.fishing),
                    point("MSY", best.yield, "")},
                   {},
                   unfished};
  if (!with_curve || !(unfished > 0.0)) return found;
  constexpr int kSteps = 60;
  Table& curve = found.curves.emplace_back(io::make_table("equilibrium", {"curve", "fbar", "ssb", "yield"}));
  for (int step = 0; step <= kSteps; ++step) {
    const double own = std::fmin(3.0 * f, quiet.max_f) * step / kSteps;
    const Settled settled = equilibria.at(own);
    io::add_row(curve, {"equations", own, settled.stock, std::isnan(settled.stock) ? io::kMissing : settled.yield});
  }
  return found;
}

}  // namespace

ReferenceRecipe equilibrium_references(const std::shared_ptr<YearsAhead>& years, const Fitted& fitted, Expr usual_f,
                                       const io::Value& settings) {
  const auto quiet = std::make_shared<QuietYear>();
  inference::Generator& generator = quiet->context.generator;
  const std::unique_ptr<Future> future = make_future(years, fitted, usual_f, settings, quiet->context);
  quiet->state_input = generator.input_count();
  std::vector<Expr> state(future->first_state.size());
  for (Expr& value : state) value = generator.input();
  quiet->f_input = generator.input_count();
  const Expr f = generator.input();
  const FishedYear fished = future->fish(years->settled_year(), state, {Target::Kind::kF, f});
  std::vector<Expr> outputs{fished.stock, fished.caught};
  outputs.insert(outputs.end(), fished.next_state.begin(), fished.next_state.end());
  std::vector<Expr> start = future->first_state;
  start.push_back(future->collapse_level);
  quiet->start = {*f.graph(), start};
  quiet->year = {*f.graph(), outputs};
  quiet->max_f = settings["max_f"].number();
  const Roles& roles = fitted.model.equations().roles;
  quiet->roles = {.stock = roles.stock->name, .fishing = roles.fishing->name};
  return {quiet->context.sources(), [quiet](std::span<const double> values, std::optional<DrawNoise> noise) {
            return references_of(*quiet, values, !noise);
          }};
}

}  // namespace shoal::models::custom
