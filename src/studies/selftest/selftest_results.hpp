#pragma once

#include "runs/row_store.hpp"
#include "studies/selftest/selftest.hpp"

namespace shoal::studies {

/// How one replicate is stored as numbers. Estimates and truths are logs, for the compared quantities.
struct ReplicateRow {
  static constexpr int kStatus = 0;
  static constexpr int kNll = 1;
  static constexpr int kMaxGradient = 2;
  static constexpr int kEvaluations = 3;
  static constexpr int kParameters = 4;

  /// `design` must outlive this.
  ReplicateRow(const SelfTestDesign& design, bool with_sds);

  [[nodiscard]] int width() const { return value_sds + (has_sds ? compared_count : 0); }
  [[nodiscard]] std::vector<double> pack(const inference::Fit& fit) const;

  const std::vector<int>& compared;
  bool has_sds;
  int compared_count;
  // Where each part starts.
  int estimates;
  int truths;
  int parameter_sds;
  int value_sds;
};

/// Adds the tables of replicates and errors, and the text. Parameters are judged only if there is a `parent` that
/// has the same ones.
void record_replicates(const SelfTestDesign& design, const ReplicateRow& layout, const MainFit* parent,
                       runs::RowStore& store, const inference::Runner& runner, Outcome& outcome);

}  // namespace shoal::studies
