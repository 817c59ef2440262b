#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace shoal::sampling {

/// A point of a trajectory, with a unit metric.
struct PhasePoint {
  explicit PhasePoint(int size) : position(size), momentum(size), gradient(size) {}

  std::vector<double> position, momentum, gradient;
  double energy = 0.0;  ///< the negative log density plus the kinetic energy
};

/// One leapfrog step, cut into 2, 4, 8 or more parts where the density bends too sharply for it, as at the wall of a
/// prior. So the step can suit the bulk of the posterior. This is the method of the sampler WALNUTS.
///
/// It is a state machine: begin(), then evaluate position() and advance() until that is no longer kRunning.
/// It allocates only when constructed.
class Leapfrog {
 public:
  enum class Status : std::uint8_t {
    kRunning,
    kTaken,
    /// The way back would have had fewer parts. Using the step would then bias the draws, so the trajectory must end.
    kIrreversible,
    kDiverged,  ///< even the smallest parts failed
  };

  explicit Leapfrog(int size) : edge(size), trial_(size) {}

  /// `step` is negative to go back in time.
  void begin(double step);
  [[nodiscard]] std::span<const double> position() const { return trial_.position; }
  /// `value` is the negative log density, and is not finite where that is undefined.
  Status advance(double value, std::span<const double> gradient);
  /// exp(-|change in energy|) of the step in one part.
  [[nodiscard]] double acceptance() const { return acceptance_; }

  /// Where the step starts, and after kTaken where it has ended.
  PhasePoint edge;

 private:
  Status try_with(int halvings);
  void drift_from(const PhasePoint& from);

  PhasePoint trial_;
  double step_ = 0.0;
  double part_ = 0.0;
  double lowest_energy_ = 0.0;
  double highest_energy_ = 0.0;
  double acceptance_ = 0.0;
  int halvings_ = 0;
  int parts_left_ = 0;
  bool going_back_ = false;
};

}  // namespace shoal::sampling
