// Another program's estimates of numbers and F at age, as the basis for advice.
#pragma once

#include <memory>
#include <string>

#include "models/model.hpp"

namespace shoal::models::imported {

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs);
std::string starter_text();

}  // namespace shoal::models::imported
