#include "platform/small_blocks.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <random>
#include <span>
#include <vector>

namespace shoal::platform {
namespace {

class SmallBlocksTest : public ::testing::Test {
 protected:
  SmallBlocksTest() { blocks_.adopt(memory_.data()); }

  std::vector<std::byte> memory_{SmallBlocks::kBytes};
  SmallBlocks blocks_;
};

TEST_F(SmallBlocksTest, KeepTheirContentsWhileOthersComeAndGo) {
  std::mt19937 random(7);
  std::vector<std::span<std::byte>> live(500);
  for (int turn = 0; turn < 20'000; ++turn) {
    const std::size_t owner = random() % live.size();
    const auto mark = static_cast<std::byte>(owner);
    std::span<std::byte>& block = live[owner];
    ASSERT_EQ(std::ranges::count(block, mark), std::ssize(block));
    if (block.data() != nullptr) blocks_.give_back(block.data());
    const std::size_t size = random() % (SmallBlocks::kLargest + 1);
    block = {static_cast<std::byte*>(blocks_.take(size)), size};
    ASSERT_TRUE(blocks_.holds(block.data()));
    ASSERT_EQ(reinterpret_cast<std::uintptr_t>(block.data()) % alignof(std::max_align_t), 0U);
    std::ranges::fill(block, mark);
  }
}

TEST_F(SmallBlocksTest, RunOutAndAreThenReused) {
  std::vector<void*> taken;
  while (void* const block = blocks_.take(SmallBlocks::kLargest)) taken.push_back(block);
  EXPECT_EQ(taken.size(), SmallBlocks::kBytes / SmallBlocks::kLargest);
  EXPECT_EQ(blocks_.take(1), nullptr);
  blocks_.give_back(taken[5]);
  EXPECT_EQ(blocks_.take(SmallBlocks::kLargest), taken[5]);
}

TEST_F(SmallBlocksTest, HoldNothingElse) {
  EXPECT_EQ(blocks_.take(SmallBlocks::kLargest + 1), nullptr);
  EXPECT_TRUE(blocks_.holds(&memory_.back()));
  EXPECT_FALSE(blocks_.holds(memory_.data() + memory_.size()));
  EXPECT_FALSE(blocks_.holds(nullptr));
  SmallBlocks without_memory;
  EXPECT_EQ(without_memory.take(1), nullptr);
  EXPECT_FALSE(without_memory.holds(nullptr));
}

}  // namespace
}  // namespace shoal::platform
