#include <random>

#include "inference/band_pattern.hpp"
#include "tests/backends.hpp"
#include "tests/support/dense.hpp"

namespace shoal::testing {
namespace {

/// Factors, solves and inverts a matrix on a back end.
class BandRun {
 public:
  BandRun(const kernels::Backend& backend, const Matrix& matrix, int width, const std::vector<double>& right_side)
      : order_(static_cast<int>(matrix.size())), pattern_(order_) {
    for (int row = 0; row < order_; ++row) {
      for (int column = std::max(0, row - width); column <= row; ++column) {
        if (matrix[row][column] == 0.0) continue;
        const int number = pattern_.entry(row, column);
        entries_.resize(pattern_.size());
        entries_[number] = matrix[row][column];
      }
    }
    kernels::Band& band = schedule_.plan.band;
    kernels::NewtonCells& at = schedule_.plan.newton;
    schedule_.inbox = schedule_.allocate(1);
    band = {.order = order_,
            .width = width,
            .damping = schedule_.allocate(1).first,
            .definite = schedule_.allocate(1).first};
    at.gradients = schedule_.allocate(order_).first;
    at.directions = schedule_.allocate(order_).first;
    matrix_ = schedule_.allocate(pattern_.size()).first;
    band.window = schedule_.allocate((width + 1) * (width + 1)).first;
    band.factor = schedule_.allocate((order_ + width) * (width + 1)).first + width * (width + 1);
    band.entries = pattern_.append_entries(matrix_, schedule_.allocate(1).first, width, schedule_.indices);
    band.envelope = pattern_.append_envelope(pattern_, schedule_.indices);
    schedule_.steps = {{kernels::StepKind::kFactor},
                       {kernels::StepKind::kSolve},
                       {kernels::StepKind::kInvert, 0, pattern_.append_exports(matrix_, schedule_.indices)}};
    batch_ = backend.open(schedule_, 1, 0);
    batch_->broadcast(at.gradients, right_side);
    batch_->write(0, 0, std::vector{1.0});
    run_on(entries_);
  }

  /// Again, after a matrix of NaN has left its junk everywhere.
  void run_after_failure() {
    run_on(std::vector(entries_.size(), std::nan("")));
    run_on(entries_);
  }

  /// Again, with this added to the diagonal.
  void run_damped(double damping) {
    batch_->broadcast(schedule_.plan.band.damping, std::vector{damping});
    run_on(entries_);
  }

  /// The solution, and the entries of the inverse, whose cells come next.
  std::vector<double> results() {
    std::vector<double> found(order_ + entries_.size());
    batch_->read(0, schedule_.plan.newton.directions, found);
    return found;
  }

  bool definite() { return cell(schedule_.plan.band.definite) == 1.0; }
  double solution(int row) { return cell(schedule_.plan.newton.directions + row); }
  double inverse(int row, int column) { return cell(matrix_ + pattern_.entry(row, column)); }

 private:
  void run_on(const std::vector<double>& entries) {
    batch_->broadcast(matrix_, entries);
    batch_->run_round();
  }

  double cell(kernels::Cell address) {
    double value = 0.0;
    batch_->read(0, address, {&value, 1});
    return value;
  }

  int order_;
  std::vector<double> entries_;
  inference::BandPattern pattern_;
  kernels::Schedule schedule_;
  kernels::Cell matrix_ = 0;
  std::unique_ptr<kernels::Batch> batch_;
};

/// Diagonally dominant, with a third of the band empty. If `ragged`, it narrows from its full width to nothing, again
/// and again.
Matrix random_band(int order, int width, bool ragged, std::mt19937& random) {
  std::uniform_real_distribution<double> uniform(-1.0, 1.0);
  Matrix matrix = zero_matrix(order);
  for (int row = 0; row < order; ++row) {
    matrix[row][row] = 2.0 * width + 1.5 + uniform(random);
    for (int column = std::max(0, row - (ragged ? width - row / 2 % (width + 1) : width)); column < row; ++column) {
      if (random() % 3 != 0) matrix[row][column] = matrix[column][row] = uniform(random);
    }
  }
  return matrix;
}

SHOAL_ON_EACH_BACKEND(BandKernels);

TEST_P(BandKernels, MatchADenseInverseAtEveryWidth) {
  std::mt19937 random(1);
  for (int width = 0; width <= 35; ++width) {
    for (const int order : {1, width + 1, 2 * width + 7, 4 * width + 9}) {
      SCOPED_TRACE(fmt::format("width {}, order {}", width, order));
      const Matrix matrix = random_band(order, width, order > 2 * width + 7, random);
      const Matrix inverse = invert(matrix).matrix;
      std::vector<double> right_side(order);
      std::iota(right_side.begin(), right_side.end(), -3.0);
      BandRun run(backend(), matrix, width, right_side);
      ASSERT_TRUE(run.definite());
      for (int row = 0; row < order; ++row) {
        ASSERT_NEAR(run.solution(row),
                    std::inner_product(right_side.begin(), right_side.end(), inverse[row].begin(), 0.0), 1e-12);
        for (int column = 0; column <= row; ++column) {
          if (matrix[row][column] == 0.0) continue;
          ASSERT_NEAR(run.inverse(row, column), inverse[row][column], 1e-14);
        }
      }
    }
  }
}

// A long, full band takes the loops that are compiled for its width, and four lanes of AVX-512 take two rows at once.
TEST(CpuBandKernels, AgreeOnLongBandsAndRecoverFromAFailure) {
  std::mt19937 random(2);
  const std::vector<std::string> sets = kernels::supported_instruction_sets();
  for (int width = 0; width <= 35; ++width) {
    for (const int order : {12 * width + 2, 12 * width + 3, 4 * width + 9}) {
      const Matrix matrix = random_band(order, width, order == 4 * width + 9, random);
      std::vector<double> right_side(order);
      for (int row = 0; row < order; ++row) right_side[row] = std::cos(row);
      const auto results_of = [&](const kernels::Backend& backend) {
        BandRun run(backend, matrix, width, right_side);
        run.run_after_failure();
        EXPECT_TRUE(run.definite());
        return run.results();
      };
      const std::vector<double> plain = results_of(*kernels::make_cpu_backend(1, "portable"));
      for (const std::string& set : sets) {
        SCOPED_TRACE(fmt::format("{}, width {}, order {}", set, width, order));
        const auto backend = kernels::make_cpu_backend(1, set);
        const std::vector<double> found = results_of(*backend);
        ASSERT_TRUE(all_near(found, plain, 1e-14));
        if (const auto narrower = backend->narrowed_to(4)) {
          ASSERT_EQ(results_of(*narrower), found);
        }
      }
    }
  }
}

TEST(CpuBandKernels, FlagOneBadPivotAnywhereUntilDampingMendsIt) {
  constexpr double kDamping = 50.0;
  std::mt19937 random(3);
  const auto widest = kernels::make_cpu_backend(1, "");
  const auto of_main_fit = widest->narrowed_to(4);
  for (const int width : {6, 13}) {
    const int order = 12 * width + 3;
    const std::vector right_side(order, 1.0);
    for (const int row : {0, 1, order / 2, order / 2 + 1, order - 2, order - 1}) {
      SCOPED_TRACE(fmt::format("width {}, row {}", width, row));
      Matrix matrix = random_band(order, width, false, random);
      matrix[row][row] = -1.0;
      BandRun run(of_main_fit ? *of_main_fit : *widest, matrix, width, right_side);
      EXPECT_FALSE(run.definite());

      run.run_damped(kDamping);
      EXPECT_TRUE(run.definite());
      for (int i = 0; i < order; ++i) matrix[i][i] += kDamping;
      BandRun mended(*kernels::make_cpu_backend(1, "portable"), matrix, width, right_side);
      EXPECT_TRUE(all_near(run.results(), mended.results(), 1e-14));
    }
  }
}

TEST_P(BandKernels, FlagAMatrixThatIsNotPositiveDefinite) {
  for (const double corner : {0.5, 1.0, std::nan("")}) {
    EXPECT_FALSE(BandRun(backend(), {{1.0, 1.0}, {1.0, corner}}, 1, {1.0, 1.0}).definite()) << corner;
  }
}

}  // namespace
}  // namespace shoal::testing
