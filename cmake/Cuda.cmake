# Turns CUDA on if nvcc is there, and finds Thrust's headers, with which the tests build the same back end for the host.
option(SHOAL_CUDA "Build the CUDA back end if nvcc is found" ON)

set(SHOAL_HAS_CUDA OFF)
if(SHOAL_CUDA)
  find_package(CUDAToolkit 12.0 QUIET)
endif()
if(SHOAL_CUDA AND CUDAToolkit_FOUND AND CUDAToolkit_NVCC_EXECUTABLE)
  if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
    # Machine code for each family, and PTX from which a driver can compile for any other.
    set(architectures 75 80-real 86-real 89-real 90-real)
    if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)
      list(APPEND architectures 100-real 120)
    endif()
    set(CMAKE_CUDA_ARCHITECTURES ${architectures} CACHE STRING "GPU architectures to build for")
  endif()
  if(NOT CMAKE_CUDA_COMPILER)
    file(REAL_PATH ${CUDAToolkit_NVCC_EXECUTABLE} CMAKE_CUDA_COMPILER)
  endif()
  # Linked statically, so the program starts where no CUDA library is installed.
  set(CMAKE_CUDA_RUNTIME_LIBRARY Static)
  enable_language(CUDA)
  # CMake 3.25.1 does not know how nvcc spells C++20.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA_STANDARD 20)
  set(SHOAL_HAS_CUDA ON)
  message(STATUS "CUDA back end for: ${CMAKE_CUDA_ARCHITECTURES}")
else()
  message(STATUS "Building for the CPU alone")
endif()

find_path(THRUST_INCLUDE_DIR thrust/device_vector.h HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl)
