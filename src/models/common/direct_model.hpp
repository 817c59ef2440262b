#pragma once

#include <utility>

#include "models/model.hpp"

namespace shoal::models {

/// What a model keeps if it is peeled or extended by making it again from a changed `Setup`.
template <class Setup>
class DirectModel : public Model {
 public:
  DirectModel(Setup setup, io::Value in_force, io::Value starts, io::Value fixed)
      : setup_(std::move(setup)),
        in_force_(std::move(in_force)),
        starts_(std::move(starts)),
        fixed_(std::move(fixed)) {}

  [[nodiscard]] io::Value settings() const final { return in_force_; }

 protected:
  Setup setup_;
  io::Value in_force_;
  io::Value starts_;
  io::Value fixed_;
};

}  // namespace shoal::models
