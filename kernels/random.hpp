// Counter-based random numbers: a draw is a pure function of the seed, the replicate and the name of its stream.
#pragma once

#include <Random123/philox.h>

#include <cmath>
#include <cstdint>

#include "kernels/plan.hpp"
#include "kernels/portability.hpp"

namespace shoal::kernels {

struct UniformPair {
  double first;
  double second;
};

/// Two independent uniform numbers in (0, 1), each of 52 random bits. `block`, below 4, selects further pairs.
SHOAL_DEVICE UniformPair uniform_pair(std::uint64_t seed, std::uint32_t replicate, const Draw& draw,
                                      std::uint32_t block) {
  const philox4x32_ctr_t counter = {{replicate, draw.purpose * 4U + block, draw.year, draw.index}};
  const philox4x32_key_t key = {{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32U)}};
  const philox4x32_ctr_t bits = philox4x32(counter, key);
  const std::uint64_t first = (std::uint64_t{bits.v[0]} << 20U) | (bits.v[1] >> 12U);
  const std::uint64_t second = (std::uint64_t{bits.v[2]} << 20U) | (bits.v[3] >> 12U);
  return {(static_cast<double>(first) + 0.5) * 0x1p-52, (static_cast<double>(second) + 0.5) * 0x1p-52};
}

/// `numbers` is the table that draw.numbers refers to.
SHOAL_DEVICE double draw_value(std::uint64_t seed, std::uint32_t replicate, const Draw& draw, const double* numbers) {
  constexpr double kTwoPi = 6.283185307179586;
  const UniformPair uniform = uniform_pair(seed, replicate, draw, 0);
  if (draw.kind == DrawKind::kUniform) return uniform.first;
  if (draw.kind == DrawKind::kResample) {
    return numbers[draw.numbers.first + static_cast<int>(uniform.first * draw.numbers.count)];
  }
  // Box and Muller's polar form gives the normal, and Bailey's gives Student's t from the same two numbers.
  const bool heavy = draw.kind == DrawKind::kNormalT3Mixture &&
                     uniform_pair(seed, replicate, draw, 1).first < numbers[draw.numbers.first];
  const double exponential = -2.0 * ::log(uniform.first);
  const double squared_radius = heavy ? 3.0 * ::expm1(exponential / 3.0) : exponential;
  return ::sqrt(squared_radius) * ::cos(kTwoPi * uniform.second);
}

}  // namespace shoal::kernels
