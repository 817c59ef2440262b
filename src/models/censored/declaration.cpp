#include "models/censored/declaration.hpp"

#include <algorithm>

#include "models/common/correlation.hpp"

namespace shoal::models::censored {

BlockedParameter::BlockedParameter(Problem& problem, const ParameterBlock::Kind& kind, std::vector<Part> parts)
    : parts_(std::move(parts)), block_(problem, kind, number_blocks()) {}

std::vector<io::Location> BlockedParameter::number_blocks() {
  std::vector<io::Location> origins;
  for (const Part& part : parts_) {
    for (const int age : part.blocks->ages.span()) {
      for (const int year : part.blocks->years.span()) {
        if (keys_.try_emplace((*part.blocks)(year, age), static_cast<int>(origins.size())).second)
          origins.push_back(part.blocks->ages.where);
      }
    }
  }
  return origins;
}

Expr BlockedParameter::operator()(int year, int age, int part) {
  const Blocks& blocks = *parts_[part].blocks;
  bool by_year = false;
  for (const int other : blocks.years.span()) by_year = by_year || blocks.years(other) != blocks.years(year);
  return block_.use(keys_.at(blocks(year, age)), parts_[part].fleet, age, by_year ? year : kNone);
}

Expr Declaration::single(const ParameterBlock::Kind& kind, const io::Location& where) {
  return problem.add_numbered(kind.name, {{}, kind.meaning, kind.scale, kind.start, kind.start, kind.bounds, where});
}

Expr Declaration::correlation(const CorrelationSetting& setting, const std::string& name, const std::string& meaning,
                              double start, int phase) {
  if (!setting.estimated) return setting.value;
  // Within these bounds a correlation stays far enough from 1 for the variance that is left to be computed well.
  const Expr parameter = single({name, meaning, Scale::kAtanh, start, {-5.0, 5.0}}, setting.where);
  problem.parameters.back().phase = phase;
  return tanh(parameter);
}

void Declaration::write_labels() {
  for (BlockedParameter& parameter : blocked_) parameter.write_labels();
}

void add_field(Problem& problem, const std::vector<std::vector<Variate>>& rows, Expr by_age, Expr by_year) {
  if (rows.empty()) return;
  std::vector<Variate> cells;
  std::vector<int> years;
  std::vector<int> ages;
  for (const std::vector<Variate>& row : rows) {
    cells.insert(cells.end(), row.begin(), row.end());
    years.push_back(row[0].year);
  }
  for (const Variate& cell : rows[0]) ages.push_back(cell.age);
  add_correlated(problem, cells, separable(autoregressive(years, by_year), autoregressive(ages, by_age)));
}

std::vector<Expr> continuation_logits(std::span<const Expr> log_numbers) {
  // Summed from the oldest, since one minus a cumulative share would lose the small ones.
  std::vector<Expr> logits(log_numbers.size() - 1);
  Expr older;
  for (std::size_t i = logits.size(); i-- > 0;) {
    older += exp(log_numbers[i + 1]);
    logits[i] = log_numbers[i] - log(older);
  }
  return logits;
}

}  // namespace shoal::models::censored
