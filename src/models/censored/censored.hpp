// The state-space model with censored landings of Cadigan (2023).
#pragma once

#include "models/model.hpp"

namespace shoal::models::censored {

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs);
std::string starter_text();

}  // namespace shoal::models::censored
