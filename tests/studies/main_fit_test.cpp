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

}  // namespace
}  // namespace shoal::testing
