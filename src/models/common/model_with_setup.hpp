#pragma once

#include <utility>

#include "models/model.hpp"

namespace shoal::models {

/// What a model keeps if it is peeled or extended by making it again from a changed `Setup`.
template <class Setup>
class ModelWithSetup : public Model {
 public:
  /// `read` also fills in the settings in force.
  ModelWithSetup(const io::Value& study, io::Inputs& inputs, Setup (*read)(const io::Value&, io::Inputs&, io::Value&))
      : setup_(read(study, inputs, in_force_)), starts_(study["start"]), fixed_(study["fixed"]) {}
  /// The study's start values are of its own years, so they do not carry over.
  ModelWithSetup(const ModelWithSetup& real, Setup setup)
      : in_force_(real.in_force_), setup_(std::move(setup)), fixed_(real.fixed_) {}

  [[nodiscard]] io::Value settings() const final { return in_force_; }

 protected:
  io::Value in_force_;
  Setup setup_;
  io::Value starts_;
  io::Value fixed_;
};

}  // namespace shoal::models
