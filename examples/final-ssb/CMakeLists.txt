cmake_minimum_required(VERSION 3.20)
project(final_ssb LANGUAGES CXX)

find_package(shoal 0.1 REQUIRED)
add_executable(final_ssb final_ssb.cpp)
target_link_libraries(final_ssb PRIVATE shoal::shoal)
