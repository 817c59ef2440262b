#include "kernels/cpu/cpu_backend.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

TEST(MainFit, HasTheSameEstimatesAndStandardErrorsOnAnyThreads) {
  for (const char* name : {"cod-4x5y/sam", "cod-4x5y/vpa", "cod-4x5y/surba", "cod-3ps-synthetic/m18",
                           "halibut-synthetic/base", "shrimp/esquiman-spict", "shrimp/delay-difference"}) {
    SCOPED_TRACE(name);
    const Study study = shipped(name, {"fit.starts=1"});
    const Result alone = fit(study, {.threads = 1});
    const Result shared = fit(study, {.threads = 3});
    ASSERT_TRUE(alone.converged());
    for (const char* column : {"estimate", "sd"}) {
      EXPECT_THAT(
          alone.table("parameters").column(column).numbers,
          ::testing::Pointwise(::testing::NanSensitiveDoubleEq(), shared.table("parameters").column(column).numbers));
    }
  }
}

// Where there are several optima, the last bits of a search can decide which it finds.
TEST(MainFit, HasTheSameBitsWithAvx512AsWithAvx2) {
  if (kernels::supported_instruction_sets().front() != "avx512") GTEST_SKIP() << "this processor lacks avx512";
  for (const char* name : {"cod-4x5y/sam", "cod-3ps-synthetic/m18", "shrimp/esquiman-spict"}) {
    const Study study = shipped(name, {"fit.starts=1"});
    const auto sds_with = [&](const char* set) {
      return fit(study, {.instruction_set = set}).table("series").column("log_sd").numbers;
    };
    EXPECT_EQ(sds_with("avx512"), sds_with("avx2")) << name;
  }
}

}  // namespace
}  // namespace shoal::testing
