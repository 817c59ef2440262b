// The largest inputs accepted. They are far above real use, and keep a slip of the hand from exhausting a machine.
#pragma once

#include <cstdint>

namespace shoal::io {

inline constexpr std::uintmax_t kMaxFileBytes = 16U << 20U;
inline constexpr std::size_t kMaxFileLines = 500'000;
inline constexpr std::size_t kMaxFileValues = 3'000'000;
inline constexpr std::size_t kMaxColumns = 2000;
inline constexpr std::size_t kMaxUnpackedBytes = 128U << 20U;  ///< of all the parts read from one workbook
inline constexpr int kMaxYears = 1000;
inline constexpr int kMaxAges = 100;
inline constexpr int kMaxFleets = 100;
inline constexpr int kMaxTagRowsInYear = 1000;
inline constexpr int kMaxRecaptures = 100'000;  ///< in one row of tags
inline constexpr int kMaxParameters = 2000;
inline constexpr int kMaxNesting = 16;
inline constexpr int kMaxScenarios = 10'000;
inline constexpr std::int64_t kMaxReplicates = 10'000'000;

}  // namespace shoal::io
